"""Judging how a sensor's samples arrive: their rate, loss and delay, and its clock's drift."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import minimum_filter1d

from gaitlive.check.findings import DeviceFinding, Level
from gaitlive.check.replay import SensorReplay
from gaitlive.drivers.sensors.registry import load_driver
from gaitlive.online import TIME_OUT_S
from gaitlive.online.intake import Intake
from gaitlive.stream.clock import MAX_DRIFT_PPM, CountedClock, DeviceClock
from gaitlive.stream.sites import GAP_S, MIN_RATE_HZ

MAX_RATE_ERROR = 0.1
"""Real rates run a few percent off what was set."""
WARNING_LOSS, MAX_LOSS = 0.01, 0.1
MAX_UNDECODED = 0.02

_SETTLING_S = 1.5
"""At first, samples come from buffers, and a sensor without a clock has them held back to find its rate."""
_QUICKEST_OF_S = 4.0
_JITTER_S = 0.002
_EASE_THE_LINK = "Shorten the link, take other radios away, lower rate_hz or use fewer sensors."
_JUDGED_HERE = ("link_failed", "link_restored", "rate_differs", "unfit_for_stimulation", "no_clock")


def link_findings(sensor: SensorReplay, end_s: float, *, stimulates: bool) -> Iterator[DeviceFinding]:
    """Yield the findings on a sensor's link. Those for one that ``stimulates`` are stricter."""
    if sensor.driver_failure:
        yield DeviceFinding("driver", "fault", sensor.driver_failure, "Send the capture with your report.")
    rows = sensor.rows
    yield _connection(sensor, end_s)
    if len(rows) > 1:
        intake = Intake(sensor.settings.site)
        intake.process(rows)
        figures = intake.summary()
        if sensor.settings.driver == "ftms":
            yield DeviceFinding(
                "speed", "ok", f"The belt runs at {rows[-1, -1]:.2f} m/s.", value=rows[-1, -1].item()
            )
        elif not figures["rate_hz"]:
            remedy = f"{load_driver(sensor.settings.driver).advice} Check that no channel is switched off."
            yield DeviceFinding(
                "values", "fault", "Its samples are all zeros, empty or out of range.", remedy
            )
        else:
            yield _rate(figures["rate_hz"], getattr(sensor.settings, "rate_hz", None))
            yield _loss(sensor, figures["loss"], figures["gaps"], stimulates)
            yield _delay(sensor, figures["rate_hz"], stimulates)
            yield (drift := _drift(sensor, figures["rate_hz"], stimulates))
            if sensor.timing_fault and drift.level != "fault" and stimulates:
                yield DeviceFinding("timing", "fault", "A trial would have disarmed:", sensor.timing_fault)
    for notice in sensor.notices:
        if notice.level != "info" and notice.code not in _JUDGED_HERE:
            yield DeviceFinding("device", "warning", _own_words(sensor, notice.text))


def _own_words(sensor: SensorReplay, text: str) -> str:
    """A transport's notice, without the name that the report has already given."""
    text = text.removeprefix(f"{sensor.settings.site} at {sensor.settings.place}: ")
    return text[:1].upper() + text[1:].removesuffix(" It is being tried again.")


def _connection(sensor: SensorReplay, end_s: float) -> DeviceFinding:
    failures = [_own_words(sensor, each.text) for each in sensor.notices if each.code == "link_failed"]
    released_s, driver = sensor.released_s, load_driver(sensor.settings.driver)
    if len(released_s) < 2:
        why = " ".join(dict.fromkeys(failures)) or f"Check that it is on. {driver.advice}"
        return DeviceFinding("link", "fault", "It sent no samples.", why)
    remedy = "Check its battery, and its range or cable."
    if (silent_s := end_s - released_s[-1]) > 1 + driver.silence_s:
        return DeviceFinding("link", "fault", f"It sent nothing for the last {silent_s:.0f} s.", remedy)
    if (drops := sensor.flows - 1) > 0:
        return DeviceFinding(
            "link", "fault", f"The link dropped {'once' if drops == 1 else f'{drops} times'}.", remedy
        )
    text = f"It sent {len(released_s):,} samples."
    if (percent := sensor.receiver.battery_percent) is not None:
        text += f" Its battery is at {percent:.0f}%."
    if (undecoded := sensor.receiver.undecoded_bytes / sensor.received_bytes) > MAX_UNDECODED:
        text += f" {undecoded:.0%} of its bytes could not be decoded."
        return DeviceFinding("link", "warning", text, f"Check the cable. {driver.advice}")
    return DeviceFinding("link", "ok", text)


def _rate(rate_hz: float, set_hz: float | None) -> DeviceFinding:
    text = f"{rate_hz:.1f} Hz" + (f", where {set_hz:g} is set." if set_hz else ".")
    if rate_hz < MIN_RATE_HZ:
        remedy = f"Under {MIN_RATE_HZ:g} Hz, nothing is analysed. Set the sensor to 100 Hz or more."
        return DeviceFinding("rate", "fault", text, remedy, rate_hz)
    if set_hz and abs(rate_hz / set_hz - 1) > MAX_RATE_ERROR:
        remedy = "The measured rate is used. Check the rate that the device is set to."
        if rate_hz < set_hz:
            remedy += f" If that is right, samples are being lost. {_EASE_THE_LINK}"
        return DeviceFinding("rate", "warning", text, remedy, rate_hz)
    return DeviceFinding("rate", "ok", text, value=rate_hz)


def _loss(sensor: SensorReplay, loss: float, gaps: int, stimulates: bool) -> DeviceFinding:
    clock = sensor.receiver.clock
    if isinstance(clock, CountedClock):
        loss = max(loss, clock.loss or 0.0)
    text = f"{loss:.1%} of the samples were lost or invalid"
    text += f", with {gaps} gap{'s' * (gaps > 1)} over {1000 * GAP_S:.0f} ms." if gaps else "."
    if isinstance(clock, CountedClock):
        text += " It has no clock, so steady loss shows only as a lower rate."
    if loss > MAX_LOSS or (gaps and stimulates):
        return DeviceFinding("loss", "fault", text, _EASE_THE_LINK, loss)
    if loss > WARNING_LOSS or gaps:
        return DeviceFinding("loss", "warning", text, _EASE_THE_LINK, loss)
    return DeviceFinding("loss", "ok", text, value=loss)


def _delay(sensor: SensorReplay, rate_hz: float, stimulates: bool) -> DeviceFinding:
    times_s = sensor.rows[:, 0]
    delays_s = (sensor.released_s - times_s)[times_s > times_s[0] + _SETTLING_S]
    if not len(delays_s):
        return DeviceFinding(
            "delay", "unknown", "It streamed too briefly.", "Check for longer, with --duration."
        )
    # The link's least delay cannot be known without a shared clock, so it is taken to be none.
    delays_s -= minimum_filter1d(delays_s, max(round(_QUICKEST_OF_S * rate_hz), 1))
    usual_s, longest_s = float(np.median(delays_s)), float(delays_s.max())
    text = (
        f"Samples wait {1000 * usual_s:.0f} ms, and {1000 * longest_s:.0f} ms at most, beyond the quickest."
    )
    if stimulates and longest_s > TIME_OUT_S:
        remedy = f"Stimulation disarms at {1000 * TIME_OUT_S:.0f} ms. Close other programs. {_EASE_THE_LINK}"
        return DeviceFinding("delay", "fault", text, remedy, usual_s)
    if usual_s > TIME_OUT_S:
        return DeviceFinding("delay", "warning", text, f"Feedback will come late. {_EASE_THE_LINK}", usual_s)
    return DeviceFinding("delay", "ok", text, value=usual_s)


def _drift(sensor: SensorReplay, rate_hz: float, stimulates: bool) -> DeviceFinding:
    clock = sensor.receiver.clock
    if not isinstance(clock, DeviceClock):
        remedy = (
            "A link that falls behind would go unnoticed. Use a cable, or a sensor that stamps its samples."
        )
        return DeviceFinding(
            "drift", "warning" if stimulates else "ok", "It has no clock.", remedy * stimulates
        )
    span_s = sensor.rows[-1, 0].item() - sensor.flowing_since_s - _SETTLING_S
    if (drift_ppm := clock.delay.drift_ppm) is None:
        return DeviceFinding(
            "drift", "unknown", "That takes 10 s of samples.", "Check for longer, with --duration."
        )
    # The quickest arrival at either end may be out by a sample, if bursts keep step with the samples.
    error_ppm = 1e6 * (1 / rate_hz + _JITTER_S) / span_s
    stated_ppm = sensor.settings.clock_error_ppm
    text = (
        f"Its clock runs {abs(drift_ppm):,.0f} ± {error_ppm:,.0f} ppm {'fast' if drift_ppm > 0 else 'slow'}"
    )
    text += f", beyond its clock_error_ppm of {stated_ppm:g}." if stated_ppm else "."
    surely_off = abs(drift_ppm) - error_ppm > MAX_DRIFT_PPM
    if not (surely_off or (stimulates and abs(drift_ppm) > MAX_DRIFT_PPM)):
        return DeviceFinding("drift", "ok", text, value=drift_ppm)
    level: Level = "fault" if stimulates and surely_off else "warning"
    remedy = f"Stimulation needs a clock within {MAX_DRIFT_PPM} ppm, and a link that keeps up. "
    if drift_ppm < 0:
        remedy += (
            f"A link that falls behind looks like a slow clock, so rule that out first. {_EASE_THE_LINK} "
        )
    remedy += "Check again with --duration 200."
    if surely_off:
        remedy += f" If the figure stays, add clock_error_ppm = {stated_ppm + drift_ppm:.0f} to its block."
    return DeviceFinding("drift", level, text, remedy, drift_ppm)
