"""How well each sensor delivers."""

from typing import NamedTuple

from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation.readouts import Tone, site_name
from gaitlive.domain.presentation.state import TrialState
from gaitlive.stream.sensor_faults import (
    ACC_CALIBRATION,
    GYR_CALIBRATION,
    LOW_BATTERY_PERCENT,
    MISPLACED,
    REWIRED,
    SUSPECT,
)
from gaitlive.stream.sites import HIGH_LOSS, MIN_RATE_HZ

_CAUTIONS = {
    REWIRED: "rewired",
    SUSPECT: "checking",
    ACC_CALIBRATION: "calibrate",
    GYR_CALIBRATION: "calibrate",
}
"""What a notice makes of the remark, the foremost first."""


class SensorRow(NamedTuple):
    name: str
    rate: str
    loss: str
    remark: str
    tone: Tone


def rows(state: TrialState) -> list[SensorRow]:
    """Give each sensor's measured rate and loss, and anything that is wrong with it."""
    found, notices = [], state.notices
    for site, sensor in state.sensors.items():
        status = state.status([site])
        health = sensor.health if status != "stale" else None
        rate_hz, loss = (health.rate_hz, health.loss) if health else (None, None)
        link, about = sensor.link, ""
        if link and link.estimated_loss is not None and loss is not None:
            loss, about = max(loss, link.estimated_loss), "~"
        levels = {notice.code: notice.level for notice in notices if notice.site == site}
        caution = next((word for code, word in _CAUTIONS.items() if code in levels), None)
        tone: Tone
        if link and not link.connected:
            remark, tone = "no link", "alert"
        elif "error" in levels.values():
            remark, tone = "misplaced" if levels.get(MISPLACED) == "error" else "faulty", "alert"
        elif status == "stale" or (link and link.stale and link.samples):
            remark, tone = "no data", "alert"
        elif sensor.newest_s is None:
            remark, tone = ("no data", "alert") if state.ended else ("waiting", "muted")
        elif sensor.speed_only:
            remark, tone = "speed only", "muted"
        elif rate_hz is not None and rate_hz < MIN_RATE_HZ:
            remark, tone = "low rate", "caution"
        elif loss is not None and loss > HIGH_LOSS:
            remark, tone = "high loss", "caution"
        elif link and link.battery_percent is not None and link.battery_percent <= LOW_BATTERY_PERCENT:
            remark, tone = "low battery", "caution"
        elif caution:
            remark, tone = caution, "caution"
        else:
            remark, tone = "good", "good"
        rate = UNKNOWN if rate_hz is None else f"{rate_hz:.0f} Hz"
        found.append(
            SensorRow(site_name(site), rate, UNKNOWN if loss is None else f"{about}{loss:.1%}", remark, tone)
        )
    return found


def link_text(state: TrialState, site: str) -> str:
    """Give what a live sensor's link has to add to its rate and loss."""
    link = state.sensors[site].link
    if link is None:
        return ""
    parts = [
        link.battery_percent is not None and f"battery {link.battery_percent:.0f}%",
        link.undecoded_bytes and f"{link.undecoded_bytes:,} bytes unreadable",
        link.duplicates and f"{link.duplicates:,} duplicates",
        link.wait_s is not None and f"wait {1000 * link.wait_s:.0f} ms",
    ]
    return ", ".join(str(part) for part in parts if part)
