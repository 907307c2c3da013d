"""Bluetooth Low Energy, through bleak."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakValueDictionary

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakError

from gaitlive.drivers.sensors.links import Link, LinkError, Receive, Sighting

_BELT_CONTROL = "00002ad9-0000-1000-8000-00805f9b34fb"
"""The Fitness Machine Control Point, which moves a treadmill's belt. No driver may write to it."""

_NO_ADAPTER = ("there is no Bluetooth adapter", "Plug in one that supports Bluetooth Low Energy.")
_UNAVAILABLE = {
    "NO_BLUETOOTH": _NO_ADAPTER,
    "NO_BLE_CENTRAL_ROLE": ("the Bluetooth adapter is too old", _NO_ADAPTER[1]),
    "POWERED_OFF": ("Bluetooth is switched off", "Switch it on in the system's settings."),
}
_DENIED = (
    "this program has no permission to use Bluetooth",
    "Allow it in the system's privacy settings, or on Linux join the bluetooth group.",
)
_NO_SERVICE = (
    "there is no Bluetooth adapter, or its service is not running",
    "Plug one in. On Linux, install bluez and run: sudo systemctl start bluetooth",
)
_DROPPED = ("the Bluetooth connection was lost", "Check the device's battery, and bring it closer.")

_log = logging.getLogger(__name__)


@contextmanager
def _adapter_errors() -> Iterator[None]:
    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        raise LinkError(*_UNAVAILABLE.get(error.reason.name, _DENIED)) from None
    except (BleakError, OSError) as error:
        if "AccessDenied" in str(error) or isinstance(error, PermissionError):
            raise LinkError(*_DENIED) from None
        if isinstance(error, OSError) or "org.freedesktop.DBus.Error" in str(error):
            raise LinkError(*_NO_SERVICE) from None
        remedy = "Check the adapter, and switch Bluetooth off and on again."
        raise LinkError(f"Bluetooth cannot scan ({error})", remedy) from None


async def discover(duration_s: float) -> dict[str, Sighting]:
    """The devices that advertise, by address, the strongest first."""
    with _adapter_errors():
        found = await BleakScanner.discover(duration_s, return_adv=True)
    return {
        device.address: Sighting(seen.local_name or device.name or "", tuple(seen.service_uuids))
        for device, seen in sorted(found.values(), key=lambda pair: -pair[1].rssi)
    }


class _Radio:
    """One adapter. Its links share one scan and connect in turn, since BlueZ refuses anything else."""

    def __init__(self, adapter: str | None) -> None:
        self.turn = asyncio.Lock()
        self._adapter = adapter
        self._switching = asyncio.Lock()
        self._scanner: BleakScanner | None = None
        self._wanted: dict[str, asyncio.Future[BLEDevice]] = {}

    async def find(self, address: str, timeout_s: float) -> BLEDevice:
        found = self._wanted[address] = asyncio.Future[BLEDevice]()
        try:
            async with asyncio.timeout(timeout_s):
                async with self._switching:
                    if self._scanner is None:
                        with _adapter_errors():
                            scanner = BleakScanner(
                                self._seen, bluez={"adapter": self._adapter} if self._adapter else {}
                            )
                            await scanner.start()
                        self._scanner = scanner
                return await found
        finally:
            del self._wanted[address]
            async with self._switching:
                if self._scanner and not self._wanted:
                    scanner, self._scanner = self._scanner, None
                    with suppress(BleakError, OSError):
                        await asyncio.wait_for(scanner.stop(), timeout_s)

    def _seen(self, device: BLEDevice, seen: AdvertisementData) -> None:
        found = self._wanted.get(device.address.upper())
        if found and not found.done():
            found.set_result(device)
            _log.info("%s advertises as %r, at %d dBm", device.address, seen.local_name, seen.rssi)


_radios: WeakValueDictionary[tuple[asyncio.AbstractEventLoop, str | None], _Radio] = WeakValueDictionary()


class BleLink(Link):
    def __init__(self, address: str, adapter: str | None, timeout_s: float) -> None:
        self._address, self._adapter, self._timeout_s = address, adapter, timeout_s
        self._open = False
        self._client: BleakClient | None = None

    async def open(self, receive: Receive) -> None:
        self._receive = receive
        radio = _radios.setdefault((asyncio.get_running_loop(), self._adapter), _Radio(self._adapter))
        try:
            device = await radio.find(self._address, self._timeout_s)
        except TimeoutError:
            remedy = (
                "Switch it on, disconnect it from any phone or other program, "
                "and check its address with gaitlive scan."
            )
            raise LinkError(f"it was not found within {self._timeout_s:g} s", remedy) from None
        async with radio.turn:
            self._client = BleakClient(device, self._dropped, timeout=self._timeout_s)
            try:
                await self._client.connect()
            except (BleakError, OSError, EOFError) as error:
                why = str(error) or f"no answer within {self._timeout_s:g} s"
                remedy = "Switch it off and on again, and bring it closer."
                raise LinkError(f"it was found, but would not connect ({why})", remedy) from None
        self._open, self.fault = True, None

    async def close(self) -> None:
        self._open = False
        if self._client:
            await self._client.disconnect()

    async def subscribe(self, channel: str) -> bool:
        def notified(_: object, data: bytearray) -> None:
            if self._open:  # Some backends go on calling an old connection's callback.
                self._receive(bytes(data), channel)

        with self._request() as client:
            await client.start_notify(channel, notified)
            return True
        return False

    async def read(self, channel: str) -> bytes | None:
        with self._request() as client:
            return bytes(await client.read_gatt_char(channel))
        return None

    async def write(self, data: bytes, channel: str) -> None:
        with self._request() as client:
            characteristic = client.services.get_characteristic(channel)
            if characteristic is None:
                return
            if characteristic.uuid == _BELT_CONTROL:
                raise LinkError("its driver tried to control a treadmill", "gaitlive only reads treadmills.")
            if "write" in characteristic.properties:
                await client.write_gatt_char(characteristic, data, response=True)
                return
            size = characteristic.max_write_without_response_size
            for at in range(0, len(data), size):
                await client.write_gatt_char(characteristic, data[at : at + size], response=False)

    @contextmanager
    def _request(self) -> Iterator[BleakClient]:
        """A request that the device refuses has no effect, and no more."""
        assert self._client
        try:
            yield self._client
        except (BleakError, OSError, EOFError) as error:
            _log.warning("%s refused a request: %r", self._address, error)
        if not self._client.is_connected:
            raise LinkError(*_DROPPED)

    def _dropped(self, _: BleakClient) -> None:
        self.fault = LinkError(*_DROPPED)
