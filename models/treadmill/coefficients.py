"""The regressions behind regress-N, and their file."""

import codecs
import math
from functools import cache
from pathlib import Path
from typing import Literal

import msgspec

from gaitlive.stream.atomic import atomic_write
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import TREADMILL_FEATURES

PREDICTORS = ("constant", "height_m", "mass_kg", "age_y", "female", "male")
"""The last two are 1 or 0."""

_VERSION = 1
_MAX_BYTES = 1 << 20
_REMEDY = "Give a file of coefficients that gaitlive norms wrote."


class Coefficients(msgspec.Struct, frozen=True, kw_only=True):
    """A feature's expected value is the sum of each of its coefficients times that predictor."""

    format: Literal["gaitlive regress-N"] = "gaitlive regress-N"
    version: int = _VERSION
    source: str
    """Whose walks they rest on."""
    ages_y: tuple[float, float] | None = None
    """Of the youngest and the oldest of them."""
    features: dict[str, dict[str, float]]

    def __post_init__(self) -> None:
        for name, terms in self.features.items():
            if name not in TREADMILL_FEATURES:
                raise ValueError(f"{name[:40]!r} is not a treadmill feature")
            for predictor, value in terms.items():
                if predictor not in PREDICTORS or not math.isfinite(value):
                    raise ValueError(f"{name} cannot rest on {value:g} times {predictor[:40]!r}")


class _Head(msgspec.Struct):
    version: int


@cache
def published() -> Coefficients:
    """Those of Kaur et al. 2021."""
    return read_coefficients(Path(__file__).with_name("kaur_2021.json"))


def read_coefficients(path: Path) -> Coefficients:
    """Read what `write_coefficients` wrote, or raise `InputError`."""
    try:
        if not path.is_file():
            raise InputError(path, "there is no such file", _REMEDY)
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(path, "it is too large to be a file of coefficients", _REMEDY)
        data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
        if (version := msgspec.json.decode(data, type=_Head).version) > _VERSION:
            cause = f"a newer gaitlive wrote it, in version {version} of the format"
            raise InputError(path, cause, "Upgrade gaitlive.")
        return msgspec.json.decode(data, type=Coefficients)
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check its permissions.") from None
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(path, f"it holds no regress-N coefficients ({error})", _REMEDY) from None


def write_coefficients(coefficients: Coefficients, path: Path) -> None:
    atomic_write(path, msgspec.json.format(msgspec.json.encode(coefficients)) + b"\n")
