"""What each maker's software leaves unsaid in its exports."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from gaitlive.drivers.files.streams import ClockKind
from gaitlive.drivers.files.table import Table


@dataclass(frozen=True)
class Vendor:
    """How to know a format, and what to assume about it."""

    name: str
    header: str = ""
    """A pattern in the column names, joined by blanks, in lower case and without punctuation."""
    titles: str = ""
    """A pattern in the lines above the header, followed by those names. It outranks any ``header``."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each quantity whose columns state none."""
    ticks_hz: float | None = None
    """The rate of the 32-bit SampleTimeFine."""
    counter_wrap: int | None = None
    clock: ClockKind = "file"
    arrival_times: bool = False
    """Whether the time may be that at which a burst of samples reached the computer."""
    acc_is_free: bool = False
    """Whether acceleration lacks gravity, unless the file's name says "total"."""
    lab_axes: str | None = None
    """The axes that by convention point forward and up."""


OWN_UNITS = {"acc": "m/s²", "gyr": "deg/s", "force": "N", "cop": "m", "speed": "m/s"}
GENERIC = Vendor("table")
OWN = Vendor("gaitlive", units=OWN_UNITS)
_DOT = Vendor(
    "Movella DOT",
    titles=r'^"?(devicetag|measurement mode):',
    units={"acc": "m/s²", "free_acc": "m/s²", "gyr": "deg/s"},
    ticks_hz=1e6,
    clock="device",
)
_XSENS = Vendor(
    "Xsens MT Manager",
    header=r"\bsampletimefine\b",
    titles=r'^"?// *(mt manager|start time)[\s\S]*\b((packet)?counter|sampletimefine)\b',
    units={"acc": "m/s²", "free_acc": "m/s²", "gyr": "rad/s"},
    ticks_hz=1e4,
    counter_wrap=1 << 16,
    clock="device",
)
_VENDORS = (
    _DOT,
    _XSENS,
    Vendor("Shimmer Consensys", header=r"timestamp\w*cal\b", clock="device"),
    Vendor("x-IMU3", header=r"^(?=.*\btimestampus\b).*\bgyroscopexdegs\b", clock="device"),
    Vendor(
        "WitMotion",
        header=r"\basx\w{0,4}\b|\bchiptime\b",
        units={"acc": "g", "gyr": "deg/s"},
        clock="own",
        arrival_times=True,
    ),
    Vendor(
        "Sensor Logger",
        header=r"^(?=.*\bsecondselapsed\b).*\b[xyz]\b",
        units={"acc": "m/s²", "free_acc": "m/s²", "gravity": "m/s²", "gyr": "rad/s"},
        acc_is_free=True,
    ),
    Vendor(
        "OpenSim",
        header=r"groundforce\w*vy\b",
        titles="^endheader",
        units={"time": "s", "force": "N", "cop": "m"},
        lab_axes="xy",
    ),
    Vendor("C-Mill", header=r"\btreadmillfz", units=OWN_UNITS),
)
_OWN_HEADER = re.compile(r"acc_[xyz]|gyr_[xyz]|force_z", re.I)


def identify(table: Table) -> Vendor:
    keys = [re.sub(r"[^a-z0-9]", "", name.lower()) for name in table.names]
    header = " ".join(key[:120] for key in keys)
    titles = "\n".join([*(line[:200].lower() for line in table.titles[:100]), header])
    for vendor in _VENDORS:
        if vendor.titles and re.search(vendor.titles, titles, re.M):
            return vendor
    for vendor in _VENDORS:
        if vendor.header and re.search(vendor.header, header):
            return _DOT if vendor is _XSENS and _ticks_in_microseconds(table, keys) else vendor
    return OWN if any(_OWN_HEADER.fullmatch(name.replace(" ", "_")) for name in table.names) else GENERIC


def _ticks_in_microseconds(table: Table, keys: list[str]) -> bool:
    """Without their titles, only this tells DOT's files from MT's: a sample takes 8,333 ticks or more."""
    ticks = table.first([keys.index("sampletimefine")])[:, 0]
    steps = ticks[1:] - ticks[:-1]
    return bool((steps > 5000).sum() > len(steps) / 2)


def title_value(table: Table, key: str) -> str:
    """The value of a line such as ``DeviceTag:,Tibia`` above the header."""
    found = (re.search(rf'\b(?:{key})[\s:=,;"]+([^"]*)', line[:200], re.I) for line in table.titles)
    return next((match[1].strip(" \t,;") for match in found if match), "")
