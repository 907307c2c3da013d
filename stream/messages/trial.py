"""The course of a trial: its samples and ticks, its sensors' state, and what the user adds."""

import struct
from typing import Literal, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaitlive.stream.errors import InputError
from gaitlive.stream.messages.base import Instant, Message
from gaitlive.stream.sites import COLUMNS, Side

Elevation = Literal["unimpaired", "moderate", "severe"]
_WIDTHS = {site: len(columns) for site, columns in COLUMNS.items()}


class Participant(msgspec.Struct, frozen=True, omit_defaults=True):
    """Who is walking."""

    id: str | None = None
    height_m: float | None = None
    mass_kg: float | None = None
    age_y: float | None = None
    sex: str | None = None
    shoe_length_m: float | None = None
    disease_duration_y: float | None = None
    walking_aid: Literal["none", "monolateral", "bilateral"] | None = None


class Samples(Message, frozen=True):
    """A chunk of one sensor's raw samples: little-endian float64 rows, in the site's columns."""

    site: str
    data: bytes

    @classmethod
    def of(cls, site: str, rows: ArrayLike) -> Self:
        """Pack an array with one row for each sample. Unknown cells are NaN; time never is.

        Raises
        ------
        InputError
            If there is no such site, or the rows do not have its columns.
        """
        array = np.ascontiguousarray(rows, "<f8")
        if array.shape[-1] != _WIDTHS.get(site) and array.size:
            if site not in COLUMNS:
                raise InputError(site, "there is no such site", f"Use one of {', '.join(COLUMNS)}.")
            remedy = f"Give one row for each sample, with the columns {', '.join(COLUMNS[site])}."
            raise InputError(site, f"the samples have the shape {array.shape}", remedy)
        return cls(site, array.tobytes())

    @property
    def rows(self) -> NDArray[np.float64]:
        """The samples as a read-only array."""
        return np.frombuffer(self.data, "<f8").reshape(-1, len(COLUMNS[self.site]))

    @property
    def known_at_s(self) -> float:
        time_s: float = struct.unpack_from("<d", self.data, -8 * len(COLUMNS[self.site]))[0]
        return time_s


class Tick(Instant, frozen=True):
    """The sender has now sent everything that it will know by ``time_s``."""


class End(Instant, frozen=True):
    """The trial is over. ``time_s`` is its last sample's time."""


class Health(Instant, frozen=True):
    """How a sensor has delivered over the last few seconds. Sent once a second while samples arrive."""

    site: str
    rate_hz: float | None
    loss: float | None
    """Share of samples missing or invalid, from 0 to 1."""


class LinkState(Instant, frozen=True):
    """How a live sensor's link is doing. Sent once a second and on a change. Figures cover the trial."""

    site: str
    connected: bool
    stale: bool
    """Whether samples are overdue, or none has come yet."""
    samples: int = 0
    undecoded_bytes: int = 0
    duplicates: int = 0
    """Samples left out because they came twice, out of order or with a false time stamp."""
    estimated_loss: float | None = None
    """From 0 to 1, for a device with no clock or counter. For the others, `Health` measures it."""
    battery_percent: float | None = None
    wait_s: float | None = None
    """How much longer a sample took to arrive than the quickest did, on average."""
    stale_s: float = 0.0
    """How long it has been stale in all, since its first sample."""
    reconnections: int = 0
    drift_ppm: float | None = None
    """How much faster than the host's the device's clock seems to run, beyond its ``clock_error_ppm``."""
    lag_s: float = 0.0
    """How much older the samples that follow may be than their times say."""
    fault: str = ""
    """Why stimulation may not follow this sensor at present, with the remedy. Empty if it may."""


class Notice(Instant, frozen=True):
    """Something that the user should know. An error means that the input has to be corrected."""

    site: str | None
    level: Literal["info", "warning", "error"]
    code: str
    text: str
    """The cause and the remedy, in whole sentences."""


class Label(Instant, frozen=True):
    """A grade that the therapist gave a foot, from ``time_s`` on. ``None`` withdraws it."""

    side: Side
    level: Elevation | None


class Entry(Instant, frozen=True):
    """Something that the user says of the trial from ``time_s`` on. ``None`` withdraws it.

    It is the ``condition`` under way, the score on a clinical scale, or a label such as ``cohort``.
    """

    name: str
    value: float | str | None
