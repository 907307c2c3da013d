"""``trial.mcap``: every packet of a trial, in a file that stays readable however the writer ends."""

import struct
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec
from mcap import records
from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, Writer

from gaitlive.stream.codec import DecodeError, Delivery, Packet, unpack
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import FORMAT_VERSION
from gaitlive.stream.trial_info import TrialInfo

FLUSH_S = 0.25
"""How often a recording should be flushed."""

_METADATA = "gaitlive"
_MAX_RECORD_BYTES = 64 << 20
_DAMAGE = (McapError, struct.error, ValueError, KeyError, OverflowError, MemoryError)


class DamageError(Exception):
    """The recording is cut short or corrupt from here on. What was read before is sound."""


class RecordingWriter:
    """Writes a new recording."""

    def __init__(self, path: Path, info: TrialInfo) -> None:
        self._file = path.open("xb")
        # Noisy samples barely compress, and plain chunks can be read by any MCAP library.
        self._writer = Writer(self._file, compression=CompressionType.NONE)
        self._channels: dict[str, int] = {}
        self._writer.start()
        head = {"format_version": str(FORMAT_VERSION), "trial": msgspec.json.encode(info).decode()}
        self._writer.add_metadata(_METADATA, head)
        self.flush()

    def add(self, packet: Packet) -> None:
        if packet.topic not in self._channels:
            self._channels[packet.topic] = self._writer.register_channel(packet.topic, "msgpack", 0)
        now_ns = time.time_ns()
        channel = self._channels[packet.topic]
        self._writer.add_message(channel, now_ns, packet.payload, now_ns, packet.sequence % 2**32)

    def flush(self) -> None:
        """Hand what was added to the system, so that it survives the death of this process."""
        self._writer.flush()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        with self._file:
            self._writer.finish()  # type: ignore[no-untyped-call]

    def abandon(self) -> None:
        """Leave the file as it is after a write has failed. It reads like one that was cut short."""
        with suppress(OSError):
            self._file.close()


def _records(path: Path) -> Iterator[records.McapRecord]:
    try:
        with path.open("rb") as file:
            yield from StreamReader(file, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES).records
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path.") from None
    except _DAMAGE as error:
        raise DamageError from error


def read_info(path: Path) -> TrialInfo:
    """Read the head of a recording, or raise `InputError` if it is not one that we can read."""
    try:
        for record in _records(path):
            if isinstance(record, records.Message):
                break
            if isinstance(record, records.Metadata) and record.name == _METADATA:
                version = int(record.metadata["format_version"])
                if version > FORMAT_VERSION:
                    cause = f"has format version {version}, and this gaitlive reads up to {FORMAT_VERSION}"
                    raise InputError(path, cause, "Upgrade gaitlive to open it.")
                return msgspec.json.decode(record.metadata["trial"], type=TrialInfo)
    except (DamageError, KeyError, ValueError, msgspec.DecodeError):
        pass
    raise InputError(
        path,
        "is not a gaitlive recording, or its beginning is damaged",
        "Give the trial.mcap from a results folder.",
    )


def read_deliveries(path: Path, topics: tuple[str, ...] = ("",)) -> Iterator[Delivery]:
    """Yield, as recorded, whatever has a topic that begins with one of ``topics``.

    Raises
    ------
    DamageError
        After the last message that can be read, unless the recording is whole.
    """
    wanted: dict[int, str] = {}
    for record in _records(path):
        if isinstance(record, records.Channel) and record.topic.startswith(topics):
            wanted[record.id] = record.topic
        elif isinstance(record, records.Message) and record.channel_id in wanted:
            try:
                yield unpack(wanted[record.channel_id], record.data)
            except DecodeError as error:
                raise DamageError from error
