"""One sensor's signal before a trial: its trace, and whether it is fit to measure with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitlive.drivers.sensors.belt_speed import is_speedometer
from gaitlive.drivers.sensors.codec import G_M_S2
from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.gui.readouts import sentence
from gaitlive.gui.start.parts import Check
from gaitlive.gui.trace import Array, Trace
from gaitlive.online.intake import Intake
from gaitlive.start.shaking import SHAKE_S
from gaitlive.stream.messages import Health, LinkState, Message, Notice, Samples
from gaitlive.stream.sites import COLUMNS, FORCE_SITES, HIGH_LOSS, MIN_RATE_HZ

_TRACE_BIN_S = 0.02
_RECENT_S = 2 * SHAKE_S
_LOW_BATTERY_PERCENT = 25
_STILL_DEG_S, _STILL_SHARE = 15.0, 0.03
_GRAVITY_TOLERANCE = 0.1
_SHOWN_NOTICES = ("setting_unconfirmed", "rate_differs")


class Reading(NamedTuple):
    checks: tuple[Check, ...] = (Check("Connecting", "muted"),)
    trace: Array = np.empty((0, 2))
    recent: Array = np.empty((0, 7))
    """The newest samples. They outlast a hiccup of the link, which must not hide a shaken sensor."""


class Monitor:
    """Rate and loss are measured as the trial will measure them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._intake, self._trace = Intake(settings.site), Trace(settings.site)
        self._recent: Array = np.empty((0, len(COLUMNS[settings.site])))
        self._link = LinkState(0.0, settings.site, connected=False, stale=True)
        self._health: Health | None = None
        self._gravity_m_s2: float | None = None
        self._warning = ""

    def follow(self, messages: Sequence[Message], failure: LinkError | None, now_s: float) -> Reading:
        site = self._settings.site
        for message in messages:
            if isinstance(message, LinkState):
                self._link = message
            elif isinstance(message, Notice) and message.code in _SHOWN_NOTICES:
                self._warning = sentence(message.text.removeprefix(f"{site} at {self._settings.place}: "))
        if data := b"".join(message.data for message in messages if isinstance(message, Samples)):
            self._take(Samples(site, data).rows)
        recent = self._recent[self._recent[:, 0] > now_s - _RECENT_S]
        return Reading(self._checks(failure), self._line(now_s), recent)

    def _take(self, rows: Array) -> None:
        self._trace.add(rows)
        for message in self._intake.process(rows)[1]:
            if isinstance(message, Health):
                self._health = message
        if self._settings.site in FORCE_SITES:
            self._recent = rows[-1:]
            return
        recent = np.concatenate([self._recent, rows[np.isfinite(rows).all(axis=1)]])
        self._recent = recent = recent[recent[:, 0] > rows[-1, 0] - SHAKE_S]
        if len(recent) and np.ptp(recent[:, 0]) > SHAKE_S / 2:
            acc_m_s2, gyr_deg_s = (np.linalg.norm(recent[:, at : at + 3], axis=1) for at in (1, 4))
            if gyr_deg_s.max() < _STILL_DEG_S and acc_m_s2.std() <= _STILL_SHARE * acc_m_s2.mean():
                self._gravity_m_s2 = float(acc_m_s2.mean())

    def _line(self, now_s: float) -> Array:
        time_s, level, joined = self._trace.peaks(_TRACE_BIN_S)
        return np.insert(np.column_stack([time_s - now_s, level]), np.flatnonzero(~joined) + 1, np.nan, 0)

    def _checks(self, failure: LinkError | None) -> tuple[Check, ...]:
        if self._link.stale:
            if failure:
                remedy = sentence(str(failure)).replace("gaitlive scan", "Find sensors")
                return (Check("No link", "alert", remedy),)
            if self._link.samples:
                return (Check("No data", "alert", "Check its battery, and its range or cable."),)
            return Reading().checks
        link = Check("Connected", "caution" if self._warning else "good", self._warning)
        if is_speedometer(self._settings):
            return link, self._latest("belt speed", -1, "{:.2f} m/s")
        is_force = self._settings.site in FORCE_SITES
        level = self._latest("force", 1, "{:z.0f} N") if is_force else self._gravity()
        return link, *self._delivery(), level, *self._battery()

    def _latest(self, name: str, column: int, form: str) -> Check:
        if len(self._recent) and np.isfinite(value := self._recent[-1, column]):
            return Check(f"{sentence(name)} {form.format(value)}", "neutral")
        return Check(f"No {name}", "caution", f"It sends no {name}. Check its settings.")

    def _delivery(self) -> list[Check]:
        if self._health is None or self._health.rate_hz is None or self._health.loss is None:
            return [Check("Measuring rate", "muted")]
        rate = Check(f"{self._health.rate_hz:.0f} Hz", "good")
        if self._health.rate_hz < MIN_RATE_HZ:
            remedy = f"It is too slow to analyse. Set it to {MIN_RATE_HZ:.0f} Hz or more, such as 100 Hz."
            rate = Check(rate.words, "alert", remedy)
        share = max(self._health.loss, self._link.estimated_loss or 0.0)
        loss = Check(f"{share:.0%} lost", "good")
        if share > HIGH_LOSS:
            remedy = "Samples are being lost. Bring the computer closer, or use fewer sensors."
            loss = Check(loss.words, "caution", remedy)
        return [rate, loss]

    def _gravity(self) -> Check:
        if self._gravity_m_s2 is None:
            return Check("Not at rest", "muted", "Keep it still for a second, to check gravity.")
        words = f"Gravity {self._gravity_m_s2:.1f} m/s²"
        if abs(self._gravity_m_s2 / G_M_S2 - 1) <= _GRAVITY_TOLERANCE:
            return Check(words, "good")
        if abs(self._gravity_m_s2 - 1) <= _GRAVITY_TOLERANCE:
            remedy = 'It seems to measure in g. Name that unit in its columns, as in "acc_x (g)".'
        else:
            remedy = "Calibrate it with its maker's program, and check its units."
        return Check(words, "alert", f"At rest it should read 9.8 m/s². {remedy}")

    def _battery(self) -> list[Check]:
        if (percent := self._link.battery_percent) is None:
            return []
        if percent <= _LOW_BATTERY_PERCENT:
            return [Check(f"Battery {percent:.0f}%", "caution", "Its battery is low. Charge it soon.")]
        return [Check(f"Battery {percent:.0f}%", "good")]
