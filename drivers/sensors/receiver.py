"""From a sensor's bytes to timed samples: resynchronisation, duplicates and the clock. It does no IO."""

from collections import deque
from operator import itemgetter
from typing import Any

from gaitlive.drivers.sensors.codec import MAX_FRAME_BYTES, Codec, Frame
from gaitlive.stream.clock import MAX_DRIFT_PPM, CountedClock, DeviceClock, Row

_ECHO_S = 0.05
_UNIQUE_BYTES = 16
_TIME = itemgetter(0)
_IF_THE_CLOCK = "If its clock is at fault, measure that with gaitlive check and set clock_error_ppm."
_TIMING_FAULTS = {
    "": "",
    "late": (
        f"its link has fallen behind, or its clock is over {MAX_DRIFT_PPM} ppm slow. "
        f"Shorten the link, lower rate_hz or use fewer sensors. {_IF_THE_CLOCK}"
    ),
    "fast": f"its link is still catching up, or its clock is over {MAX_DRIFT_PPM} ppm fast. {_IF_THE_CLOCK}",
}


class _Echoes:
    """Finds notifications that were delivered twice, but spares a device that just repeats a value."""

    def __init__(self) -> None:
        self._last, self._last_s = b"", 0.0
        self._repeats = self._doubled = 0

    def is_echo(self, data: bytes, arrival_s: float) -> bool:
        since_s, self._last_s = arrival_s - self._last_s, arrival_s
        if data != self._last:
            self._doubled = self._doubled + 1 if self._repeats == 1 else self._doubled * (self._repeats % 2)
            self._last, self._repeats = data, 0
            return False
        self._repeats += 1
        if self._doubled >= 3:
            return self._repeats % 2 == 1
        return self._repeats == 1 and len(data) >= _UNIQUE_BYTES and since_s < _ECHO_S


class Receiver:
    """One sensor's samples and counts, over all of its connections."""

    def __init__(self, codec: Codec[Any]) -> None:
        self.clock: DeviceClock | CountedClock | None = None
        self.samples = self.undecoded_bytes = 0
        self.battery_percent: float | None = None
        self.replies: deque[bytes] = deque(maxlen=64)
        self._echoed = self._last_count = 0
        self._stamped = False
        self.arrival_s = 0.0
        """When the latest samples came."""
        self._rows: list[Row] = []
        self._ticks: list[float] = []
        self._waited_s = self._arrivals_s = 0.0
        self.connect(codec)

    def connect(self, codec: Codec[Any]) -> None:
        """Begin a connection."""
        self._codec = codec
        self._pending: dict[str, bytes] = {}
        self._echoes = _Echoes()
        self.configuring = False
        """While it is set, the rate may be changing, so samples with no time of their own are left out."""

    def disconnect(self) -> list[Row]:
        """End a connection, and return the samples that were being held back."""
        released = self.release()
        rows = self.clock.interrupt() if self.clock else []
        self.samples += len(rows)
        return released + rows

    @property
    def duplicates(self) -> int:
        clock = self.clock
        return self._echoed + (clock.duplicates + clock.misstamped if isinstance(clock, DeviceClock) else 0)

    @property
    def wait_s(self) -> float | None:
        return max(self._waited_s / self.samples, 0.0) if self.samples else None

    @property
    def timing(self) -> tuple[float, str]:
        """How much older the newest sample may be than its time says, and why its age is in doubt, if so."""
        clock = self.clock
        return (
            (clock.lag_s, _TIMING_FAULTS[clock.delay.fault]) if isinstance(clock, DeviceClock) else (0.0, "")
        )

    def process(self, data: bytes, channel: str, arrival_s: float) -> None:
        """Decode bytes, and hold the samples that they complete until `release`."""
        if channel and self._echoes.is_echo(data, arrival_s):
            self._echoed += self._last_count
            return
        rows, ticks = self._decode(data, channel)
        self._last_count = len(rows)
        if rows and (ticks or not self.configuring):
            self._rows += rows
            self._ticks += ticks
            self._arrivals_s += arrival_s * len(rows)
            self.arrival_s = arrival_s

    def release(self) -> list[Row]:
        """Return the samples that are held, each led by its time."""
        rows, ticks, arrivals_s = self._rows, self._ticks, self._arrivals_s
        if not rows:
            return []
        self._rows, self._ticks, self._arrivals_s = [], [], 0.0
        assert self.clock
        if isinstance(self.clock, DeviceClock):
            own = timed = self.clock.stamp(ticks, rows, self.arrival_s)
        else:
            timed = self.clock.stamp(rows, self.arrival_s)
            own = timed[-len(rows) :]  # What the clock held back has waited for it, not for the link.
        if timed:
            self._waited_s += len(timed) * (arrivals_s / len(rows) - sum(map(_TIME, own)) / len(own))
        self.samples += len(timed)
        return timed

    def _decode(self, data: bytes, channel: str) -> tuple[list[Row], list[float]]:
        rows: list[Row] = []
        ticks: list[float] = []
        data, at = self._pending.get(channel, b"") + data, 0
        decode, end = self._codec.decode, len(data)
        while at < end:
            found = decode(data[at : at + MAX_FRAME_BYTES], channel)
            if found is None and end - at < MAX_FRAME_BYTES:
                break
            size = MAX_FRAME_BYTES // 2 if found is None else found.size if found.size > 0 else 1
            at += size
            if not isinstance(found, Frame):
                self.undecoded_bytes += size
                continue
            _, new_rows, new_ticks, reply, battery_percent = found
            if new_rows and self.clock is None:
                self._choose_clock(stamped=bool(new_ticks))
            if new_rows and bool(new_ticks) is not self._stamped:
                self.undecoded_bytes += size
                continue
            rows += new_rows
            ticks += new_ticks
            if reply is not None:
                self.replies.append(reply)
            if battery_percent is not None:
                self.note_battery(battery_percent)
        self._pending[channel] = data[at:]
        return rows, ticks

    def note_battery(self, percent: float) -> None:
        if 0 <= percent <= 100:
            self.battery_percent = float(round(percent))

    def _choose_clock(self, *, stamped: bool) -> None:
        """The first sample decides whether the device has a clock."""
        codec, self._stamped = self._codec, stamped
        rate_hz = getattr(codec.settings, "rate_hz", None)
        tick_hz = codec.tick_hz * (1 + 1e-6 * codec.settings.clock_error_ppm)
        self.clock = DeviceClock(tick_hz, codec.wrap) if stamped else CountedClock(rate_hz)
