"""Who may connect to the bus: addresses, CURVE keys, and the check of each new connection."""

import ipaddress
import logging
import os
import re
import secrets
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal, Self

import msgspec
import zmq
from zmq.auth import Authenticator
from zmq.utils import z85

from gaitlive.stream.errors import InputError

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"

Holder = Literal["trial", "viewer"]

_KEY_VERSION = 1
_MAX_KEY_BYTES = 4096
_MAX_PORT = 65525
"""A trial takes the ten ports from its own on."""

_USER = "gaitlive"


class Key(msgspec.Struct, frozen=True):
    """One side's CURVE key pair, and the other side's public key, in Z85."""

    version: int
    holder: Holder
    public_key: str
    secret_key: str
    peer_key: str

    def __repr__(self) -> str:
        return f"Key({self.holder}, {self.public_key})"


def make_keys(folder: Path) -> tuple[Path, Path]:
    """Write ``trial.key`` and ``viewer.key``, which only their owner can read."""
    paths = folder / "trial.key", folder / "viewer.key"
    if any(os.path.lexists(path) for path in paths):
        raise InputError(folder, "already holds keys", "Give another folder, or remove them first.")
    (trial, trial_secret), (viewer, viewer_secret) = _key_pair(), _key_pair()
    keys = (
        Key(_KEY_VERSION, "trial", trial, trial_secret, viewer),
        Key(_KEY_VERSION, "viewer", viewer, viewer_secret, trial),
    )
    folder.mkdir(0o700, parents=True, exist_ok=True)
    for path, key in zip(paths, keys, strict=True):
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(msgspec.json.format(msgspec.json.encode(key)) + b"\n")
    return paths


def _key_pair() -> tuple[str, str]:
    public, secret = zmq.curve_keypair()
    return public.decode(), secret.decode()


def read_key(path: Path, holder: Holder) -> Key:
    """Read a file from `make_keys`, or raise `InputError`."""
    remedy = f"Give the {holder}.key that gaitlive keys made."
    try:
        with path.open("rb") as file:
            key = msgspec.json.decode(file.read(_MAX_KEY_BYTES).decode("utf-8-sig"), type=Key)
        whole = len(key.peer_key) == len(key.secret_key) == 40 and z85.decode(key.peer_key)
        if not whole or zmq.curve_public(key.secret_key.encode()).decode() != key.public_key:
            raise ValueError
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", remedy) from None
    except Exception:
        raise InputError(path, "is not a key file, or is damaged", remedy) from None
    if key.version > _KEY_VERSION:
        raise InputError(path, f"has format version {key.version}", "Upgrade gaitlive to use it.")
    if key.holder != holder:
        raise InputError(path, f"is the {key.holder}'s key", remedy)
    return key


def split_address(address: str) -> tuple[str, int]:
    """Return the host and port of ``tcp://HOST:PORT``, ``HOST:PORT`` or ``PORT``."""
    parts = re.fullmatch(r"(?:tcp://)?(?:([a-z0-9._-]+|\*):)?([0-9]{1,5})/?", address.strip().lower())
    if not parts or int(parts[2]) > _MAX_PORT:
        remedy = f"Write it like tcp://127.0.0.1:5600, with a port up to {_MAX_PORT}."
        raise InputError(repr(address[:60]), "this is no address", remedy)
    host = {None: LOOPBACK, "localhost": LOOPBACK, "*": EVERYWHERE}.get(parts[1], parts[1])
    return host, int(parts[2])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        return False


class Endpoint(msgspec.Struct, frozen=True):
    """An address, and the credentials to connect to it."""

    address: str
    lossless: bool = False
    secret: str = ""
    """Known only to the trial's own processes. It is the password of a lossless port."""
    key: Key | None = None

    def connect(self, socket: zmq.Socket[bytes]) -> None:
        if self.lossless:
            socket.plain_username, socket.plain_password = _USER.encode(), self.secret.encode()
        elif self.key:
            socket.curve_publickey = self.key.public_key.encode()
            socket.curve_secretkey = self.key.secret_key.encode()
            socket.curve_serverkey = self.key.peer_key.encode()
        else:
            socket.plain_server = False  # No mechanism, whatever the last connection used.
        socket.connect(self.address)


class Binding(msgspec.Struct, frozen=True):
    """Where a public port is to be. Port 0 is one that the system picks."""

    host: str = LOOPBACK
    port: int = 0
    key: Key | None = None

    def __post_init__(self) -> None:
        try:
            ipaddress.IPv4Address(self.host)
        except ValueError:
            remedy = "Give one of this machine's IPv4 addresses, or 0.0.0.0 for all."
            raise InputError(self.host, "a trial cannot listen on a name", remedy) from None
        if not (self.key or is_loopback(self.host)):
            raise InputError(
                f"tcp://{self.host}:{self.port}",
                "other machines could read the trial there, and there is no key",
                "Make keys with gaitlive keys FOLDER and give --key FOLDER/trial.key, or use 127.0.0.1.",
            )

    def after(self, count: int) -> Self:
        """The same, ``count`` ports further on if the port is fixed."""
        return msgspec.structs.replace(self, port=self.port and self.port + count)

    def bind(self, socket: zmq.Socket[bytes], secret: str = "") -> Endpoint:
        """Bind the socket, and return how the trial's own processes reach it."""
        own = None
        if self.key:
            own = Key(_KEY_VERSION, "viewer", *_key_pair(), self.key.public_key)
            socket.curve_secretkey, socket.curve_server = self.key.secret_key.encode(), True
            allowed = _AllowedKeys({self.key.peer_key, own.public_key})
            _authenticator(socket.context).configure_curve_callback(_new_domain(socket), allowed)
        try:
            socket.bind(f"tcp://{self.host}:{self.port or '*'}")
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(
                f"tcp://{self.host}:{self.port}",
                f"the trial cannot listen there ({zmq.strerror(error.errno or 0)})",
                "Choose another address with --bus. A trial needs its port and the nine after it.",
            ) from None
        address = socket.getsockopt_string(zmq.LAST_ENDPOINT).replace(EVERYWHERE, LOOPBACK)
        return Endpoint(address, secret=secret, key=own)


def bind_private(socket: zmq.Socket[bytes], secret: str) -> Endpoint:
    """Bind a lossless port, on loopback and only for those who know the secret."""
    socket.plain_server = True
    _authenticator(socket.context).configure_plain(_new_domain(socket), {_USER: secret})
    socket.bind(f"tcp://{LOOPBACK}:*")
    return Endpoint(socket.getsockopt_string(zmq.LAST_ENDPOINT), lossless=True, secret=secret)


def _new_domain(socket: zmq.Socket[bytes]) -> str:
    """Give the socket a ZAP domain of its own, so that no other socket's credentials open it."""
    domain = secrets.token_hex(8)
    socket.zap_domain = domain.encode()
    return domain


class _AllowedKeys(frozenset[str]):
    """The public keys that one socket accepts, as a credentials provider for `zmq.auth`."""

    def callback(self, _domain: str, key: bytes) -> bool:
        return key.decode() in self


@cache
def _authenticator(context: zmq.Context[zmq.Socket[bytes]]) -> Authenticator:
    """Return the context's ZAP handler (RFC 27), started. Without one, ZeroMQ lets any key in.

    pyzmq's own ``ThreadAuthenticator`` needs tornado on Windows, and keeps a context from being destroyed.
    """
    # It logs passwords, so its logger stands outside the hierarchy and drops every record.
    silent = logging.Logger("zmq.auth", logging.CRITICAL + 1)
    # Through a shadow, so that destroying the context leaves the closing to the socket's own thread.
    authenticator = Authenticator(zmq.Context.shadow(context.underlying), log=silent)
    authenticator.start()

    async def serve() -> None:
        with suppress(zmq.ContextTerminated):
            while True:
                await authenticator.handle_zap_message(authenticator.zap_socket.recv_multipart())
        authenticator.stop()

    # Nothing in it ever suspends, so one step runs it to its end, and no process has to import asyncio.
    threading.Thread(target=lambda: next(serve().__await__(), None), name="zap", daemon=True).start()
    return authenticator
