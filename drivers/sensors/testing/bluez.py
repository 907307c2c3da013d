"""A stand-in for BlueZ on a private D-Bus, so that bleak's real Linux backend talks to emulators."""

import asyncio
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from gaitlive.drivers.sensors.testing.rig import Rig

_ADAPTER_PATH = "/org/bluez/hci0"
_ADAPTER, _DEVICE, _SERVICE, _CHARACTERISTIC = (
    f"org.bluez.{name}1" for name in ("Adapter", "Device", "GattService", "GattCharacteristic")
)
_DAEMON = "org.freedesktop.DBus"
_MTU = 247
_SIGNALS_AT_ONCE = 16
_CONFIGURATION = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


def find_daemon() -> str | None:
    """The ``dbus-daemon`` program, on the path or beside this Python."""
    return shutil.which("dbus-daemon") or shutil.which("dbus-daemon", path=Path(sys.executable).parent)


@contextmanager
def private_bus(folder: Path) -> Iterator[None]:
    """Run a bus of our own at ``folder/bus``."""
    if not (program := find_daemon()):
        raise RuntimeError("Emulated Bluetooth needs the dbus-daemon program. Install your system's D-Bus.")
    (folder / "bus.conf").write_text(_CONFIGURATION.format(socket=folder / "bus"))
    command = [program, f"--config-file={folder / 'bus.conf'}", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        try:
            if not (daemon.stdout and daemon.stdout.readline()):
                raise RuntimeError(f"{program} did not start.")
            yield
        finally:
            daemon.kill()


def _variants(**properties: Any) -> dict[str, Variant]:
    def signature(name: str, value: object) -> str:
        special = {"Adapter": "o", "Device": "o", "Service": "o", "RSSI": "n", "MTU": "q"}
        return special.get(name) or {str: "s", bool: "b", list: "as", bytes: "ay"}[type(value)]

    return {name: Variant(signature(name, value), value) for name, value in properties.items()}


@dataclass
class _Peripheral:
    rig: Rig
    path: str
    linked: bool = False
    characteristics: dict[str, str] = field(default_factory=dict)
    """Each one's UUID, by its path."""
    notifying: dict[str, str] = field(default_factory=dict)
    """Each one's path, by its UUID."""


class FakeBluez:
    """One adapter and its peripherals. Like BlueZ, it refuses a second scan or connection while one is on."""

    def __init__(self) -> None:
        self._objects: dict[str, dict[str, dict[str, Variant]]] = {}
        self._peripherals: dict[str, _Peripheral] = {}
        self._scanners: set[str] = set()
        self._connecting: _Peripheral | None = None

    async def start(self, address: str, *, adapter: bool, powered: bool) -> None:
        if adapter:
            properties = _variants(Address="00:00:00:00:00:01", Powered=powered, Roles=["central"])
            self._objects[_ADAPTER_PATH] = {_ADAPTER: properties}
        self._bus = await MessageBus(address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")

    def close(self) -> None:
        self._bus.disconnect()

    async def serve(self, rig: Rig) -> None:
        """Advertise a device, and deliver its notifications at every connection interval."""
        path = f"{_ADAPTER_PATH}/dev_{rig.block['address'].replace(':', '_')}"
        device = self._peripherals[path] = _Peripheral(rig, path)
        while True:
            await asyncio.sleep(rig.burst_s)
            if rig.unplugged:
                self._disconnect(device)
            elif self._scanners and not device.linked:
                self._advertise(device)
            for number, (packet, uuid) in enumerate(rig.due(time.perf_counter()), 1):
                if uuid in device.notifying:
                    self._change(device.notifying[uuid], _CHARACTERISTIC, Value=packet[: _MTU - 3])
                if number % _SIGNALS_AT_ONCE == 0:  # dbus-fast fails if its socket fills up.
                    await self._bus.call(Message(_DAEMON, "/", f"{_DAEMON}.Peer", "Ping"))

    def _advertise(self, device: _Peripheral) -> None:
        emulator = device.rig.emulator
        if device.path in self._objects:
            self._change(device.path, _DEVICE, RSSI=-60)
            return
        self._add(
            device.path,
            _DEVICE,
            Address=device.rig.block["address"],
            AddressType="public",
            Name=emulator.name,
            Alias=emulator.name,
            Adapter=_ADAPTER_PATH,
            UUIDs=list(emulator.services) if emulator.advertises_services else [],
            RSSI=-60,
            Connected=False,
            Paired=False,
            ServicesResolved=False,
        )

    def _answer(self, call: Message) -> Message | bool | None:
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects])
        if call.interface == _ADAPTER:
            return self._answer_adapter(call)
        device = self._peripherals["/".join(str(call.path).split("/")[:5])]
        if call.member == "Connect":
            return self._connect(device, call)
        if call.member == "Disconnect":
            self._disconnect(device)
            return Message.new_method_return(call)
        if not device.linked:
            return Message.new_error(call, "org.bluez.Error.Failed", "Not connected")
        rig, uuid = device.rig, device.characteristics[str(call.path)]
        if call.member == "ReadValue":
            if rig.deaf:
                return Message.new_error(
                    call, "org.bluez.Error.Failed", "Operation failed with ATT error: 0x0e"
                )
            return Message.new_method_return(call, "ay", [rig.emulator.read(uuid)])
        if call.member == "WriteValue":
            rig.receive(bytes(call.body[0]), uuid)
        elif call.member == "StartNotify":
            device.notifying[uuid], rig.connected = str(call.path), True
        return Message.new_method_return(call)

    def _answer_adapter(self, call: Message) -> Message:
        if call.member == "StartDiscovery":
            if call.sender in self._scanners:
                return Message.new_error(call, "org.bluez.Error.InProgress", "Operation already in progress")
            self._scanners.add(str(call.sender))
        elif call.member == "StopDiscovery":
            self._scanners.discard(str(call.sender))
        return Message.new_method_return(call)

    def _connect(self, device: _Peripheral, call: Message) -> Message | bool:
        if self._connecting:
            return Message.new_error(call, "org.bluez.Error.InProgress", "Operation already in progress")
        self._connecting = device
        if not device.rig.hung:
            asyncio.get_running_loop().call_later(0.01, self._link, device, call)
        return True

    def _link(self, device: _Peripheral, call: Message) -> None:
        self._connecting, device.linked = None, True
        self._change(device.path, _DEVICE, Connected=True)
        for number, (service, characteristics) in enumerate(device.rig.emulator.services.items(), 1):
            parent = f"{device.path}/service{16 * number:04x}"
            self._add(parent, _SERVICE, UUID=service, Device=device.path, Primary=True)
            for handle, (uuid, flags) in enumerate(characteristics.items(), 16 * number + 1):
                path = f"{parent}/char{handle:04x}"
                device.characteristics[path] = uuid
                self._add(path, _CHARACTERISTIC, UUID=uuid, Service=parent, Flags=flags, Value=b"", MTU=_MTU)
        self._change(device.path, _DEVICE, ServicesResolved=True)
        self._bus.send(Message.new_method_return(call))

    def _disconnect(self, device: _Peripheral) -> None:
        if self._connecting is device:
            self._connecting = None
        if device.linked:
            device.linked = device.rig.connected = False
            device.notifying.clear()
            self._change(device.path, _DEVICE, ServicesResolved=False, Connected=False)

    def _add(self, path: str, interface: str, **properties: Any) -> None:
        self._objects[path] = {interface: _variants(**properties)}
        body = [path, self._objects[path]]
        self._bus.send(
            Message.new_signal("/", f"{_DAEMON}.ObjectManager", "InterfacesAdded", "oa{sa{sv}}", body)
        )

    def _change(self, path: str, interface: str, **properties: Any) -> None:
        changed = _variants(**properties)
        self._objects[path][interface].update(changed)
        body = [interface, changed, []]
        self._bus.send(
            Message.new_signal(path, f"{_DAEMON}.Properties", "PropertiesChanged", "sa{sv}as", body)
        )
