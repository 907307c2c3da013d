"""Which device is on which serial port, as the system tells it. No port is opened to find out."""

import ctypes
import json
import os
import re
import sys
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gaitlive.drivers.sensors.links import LinkError

if TYPE_CHECKING:
    from serial.tools.list_ports_common import ListPortInfo

EMULATED_PORTS = "GAITLIVE_EMULATED_PORTS"
"""The variable by which a `Bench` names a folder that describes its USB devices, which no system lists."""

_TTY_CLASS = Path("/sys/class/tty")
_PAIRED_DEVICES = r"SYSTEM\CurrentControlSet\Services\BTHPORT\Parameters\Devices"
_PRODUCT_PROPERTY = uuid.UUID("540b947e-8b40-45bc-a8a2-6a0b894cbda2").bytes_le + (4).to_bytes(4, "little")
"""Windows's DEVPKEY_Device_BusReportedDeviceDesc."""
_MIN_SERIAL_LENGTH = 6  # Whole batches of cheap adapters are all "0001".


class Port(NamedTuple):
    """A serial port. ``identity`` is as a setup file has it, or None if the system knows nothing of it."""

    device: str
    title: str
    usb_id: tuple[int, int] | None
    identity: str | None
    socket: str | None

    def holds(self, identity: str) -> bool:
        wanted, _, socket = identity.casefold().partition("@")
        own = (self.identity or "").casefold().partition("@")[0]
        return own == wanted and socket in ("", (self.socket or "").casefold())


def find_ports() -> list[Port]:
    """Every serial port, by name. A device with no serial number of its own is known by its socket."""
    from serial.tools import list_ports

    infos = sorted([*list_ports.comports(), *_emulated()])
    counts = Counter((info.vid, info.pid, info.serial_number) for info in infos)
    ports = []
    for info in infos:
        title = info.product or info.description
        usb_id = (info.vid, info.pid) if info.vid and info.pid else None
        identity = None
        if usb_id:
            title = info.product or _windows_product(info) or title
            serial = "".join(re.findall(r"[\w.:-]", info.serial_number or ""))
            identity = f"usb:{info.vid:04x}:{info.pid:04x}" + (f":{serial}" if serial else "")
            shared = len(serial) < _MIN_SERIAL_LENGTH or counts[*usb_id, info.serial_number] > 1
            identity += f"@{info.location}" if shared and info.location else ""
        elif address := _bluetooth_address(info):
            identity, title = f"bluetooth:{address}", _paired_name(address) or title
        ports.append(
            Port(info.device, info.device if title == "n/a" else title, usb_id, identity, info.location)
        )
    return ports


def add_identities(blocks: Sequence[dict[str, Any]]) -> None:
    """Give each serial device's block with no identity that of what is on its port, unless another has it."""
    ports = find_ports()
    written = [{key.lower(): value for key, value in block.items()} for block in blocks]
    taken = [keys["identity"] for keys in written if keys.get("identity")]
    for block, keys in zip(blocks, written, strict=True):
        here = None if keys.get("identity") else _port_named(keys["port"], ports)
        if here and here.identity and not any(map(here.holds, taken)):
            block["identity"] = here.identity


class Locator:
    """Follows one device from port to port. Without an ``identity``, it takes the first found on ``port``.

    It joins ``group``, the trial's other devices. If ``strict``, a device that is in `doubt` is refused.
    """

    def __init__(
        self, port: str, identity: str | None, group: list["Locator"] | None = None, *, strict: bool = False
    ) -> None:
        self._strict = strict
        self._port, self._identity, self._pinned = port, identity, identity is not None
        self._group = [] if group is None else group
        self._group.append(self)
        self._seen = self._found = False
        self.doubt: LinkError | None = None
        """Set for good once the device may have been exchanged with one that looks the same."""

    @property
    def look_alikes(self) -> list["Locator"]:
        """The trial's other devices that only their socket or port tells from this one."""
        kind = self._kind
        return [other for other in self._group if kind and other is not self and other._kind == kind]

    def find(self) -> str:
        """Return the port to open, or raise `LinkError`.

        While the device is away, call it often, so that it sees whether a look-alike is away too.
        """
        ports = find_ports()
        for each in self._group:
            each._look(ports)
        # To exchange two devices, both have to be unplugged at once.
        if self._found and any(other._seen and not other._places(ports) for other in self.look_alikes):
            cause = "it has no serial number, and was unplugged together with a device that looks the same"
            self.doubt = LinkError(cause, "Check that the two were not exchanged, and start a new trial.")
        if self._strict and self.doubt:
            raise self.doubt
        places = self._places(ports)
        if self._identity and any(
            o is not self and o._identity and places == o._places(ports) != [] for o in self._group
        ):
            cause = f"two blocks of the setup file have the identity {self._identity}"
            raise LinkError(cause, "Copy each device's own from gaitlive scan.")
        if len(places) > 1:
            cause = f"{' and '.join(places)} both have its identity, {self._identity}"
            raise LinkError(cause, "Run gaitlive scan with both plugged in, and copy the identities anew.")
        if places:
            self._found = True
            return places[0]
        here = _port_named(self._port, ports)
        if not (self._identity or (here and here.identity)):
            return self._port  # Opening it says what is wrong.
        if here or Path(self._port).exists():
            stranger = here.identity if here and here.identity else "one with no identity"
            cause = f"another device is on the port ({stranger}), so nothing was sent to it"
        else:
            cause = f"{self._identity} is on no port"
        remedy = "Plug the right device in. If you have replaced it, copy its identity from gaitlive scan."
        if "@" in (self._identity or ""):
            remedy = f"It has no serial number, so it has to stay in its USB socket. {remedy}"
        raise LinkError(cause, remedy)

    def confirm(self, port: str) -> None:
        """Raise `LinkError` unless the device is still on the port that has just been opened."""
        if self.find() != port:
            raise LinkError("it changed ports while it was being opened", "Check its cable.")

    @property
    def _kind(self) -> str | None:
        if self._identity is None:  # macOS names a Bluetooth port after its device.
            return "unlisted" if self._pinned and sys.platform != "darwin" else None
        return self._identity.casefold().partition("@")[0] if "@" in self._identity else None

    def _look(self, ports: list[Port]) -> None:
        if not self._pinned:
            here = _port_named(self._port, ports)
            taken = here and any(other._identity and here.holds(other._identity) for other in self._group)
            if not taken and (here or Path(self._port).exists()):
                self._identity, self._pinned = here.identity if here else None, True
        self._seen |= bool(self._places(ports))

    def _places(self, ports: list[Port]) -> list[str]:
        here = _port_named(self._port, ports)
        if self._identity:
            return [
                self._port if port is here else port.device for port in ports if port.holds(self._identity)
            ]
        unlisted = not here.identity if here else Path(self._port).exists()
        return [self._port] if self._pinned and unlisted else []


def locators(blocks: Iterable[Mapping[str, Any]], *, strict: bool) -> dict[str, Locator]:
    """One for each serial device among a trial's checked blocks, by port. None takes another's device."""
    group: list[Locator] = []
    return {
        b["port"]: Locator(b["port"], b["identity"], group, strict=strict) for b in blocks if "identity" in b
    }


def _port_named(name: str, ports: list[Port]) -> Port | None:
    return next((port for port in ports if _canonical(port.device) == _canonical(name)), None)


def _canonical(name: str) -> str:
    if number := re.fullmatch(r"(?i)(?:\\\\\.\\)?COM(\d+)", name):
        return f"COM{number[1]}"
    return os.path.realpath(name).replace("/dev/tty.", "/dev/cu.")  # macOS lists one of a port's two names.


def _bluetooth_address(info: "ListPortInfo") -> str | None:
    """Linux keeps it beside the port, and Windows in the port's hardware id. An incoming port has zeros."""
    if found := re.match(r"(?i)BTHENUM\\.*&([\da-f]{12})_\w+$", info.hwid):
        return bytes.fromhex(found[1]).hex(":").upper() if int(found[1], 16) else None
    if info.name.startswith("rfcomm"):
        with suppress(OSError):
            return (_TTY_CLASS / info.name / "address").read_text().strip().upper()
    return None


def _windows_product(info: "ListPortInfo") -> str | None:
    """pyserial gives only the driver's description there. The device's own name is found by its USB ids."""
    if sys.platform == "win32":
        devices, node, kind = ctypes.windll.cfgmgr32, ctypes.c_uint32(), ctypes.c_uint32()
        name = ctypes.create_unicode_buffer(256)
        size = ctypes.c_uint32(ctypes.sizeof(name))
        instance = f"USB\\VID_{info.vid:04X}&PID_{info.pid:04X}\\{info.serial_number}"
        if not devices.CM_Locate_DevNodeW(ctypes.pointer(node), instance, 0):
            pointers = ctypes.pointer(kind), name, ctypes.pointer(size)
            devices.CM_Get_DevNode_PropertyW(node, _PRODUCT_PROPERTY, *pointers, 0)
        return name.value
    return None


def _paired_name(address: str) -> str | None:
    """Windows gives all Bluetooth ports one description, and keeps their devices' names in its registry."""
    if sys.platform == "win32":
        import winreg

        path = f"{_PAIRED_DEVICES}\\{address.replace(':', '').lower()}"
        with suppress(OSError, TypeError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
            return bytes(winreg.QueryValueEx(key, "Name")[0]).partition(b"\0")[0].decode(errors="replace")
    return None


def _emulated() -> list["ListPortInfo"]:
    from serial.tools.list_ports_common import ListPortInfo

    infos = []
    for file in Path(folder).glob("*.json") if (folder := os.environ.get(EMULATED_PORTS)) else ():
        with suppress(OSError, ValueError):  # It is being plugged in or unplugged.
            attributes = json.loads(file.read_bytes())
            infos.append(ListPortInfo(attributes["device"], skip_link_detection=True))
            vars(infos[-1]).update(attributes)
    return infos
