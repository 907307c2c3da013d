"""The site that the name of a file, a folder or a device stands for."""

import re
from difflib import get_close_matches

from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import COLUMNS, SIDES

_PAIRED = {
    "foot": "foot|feet|shoe",
    "shank": "shank|tibia|shin|lower ?leg",
    "belt": "belt",
    "insole": "insole",
}
_SINGLE = {
    "lower_back": "lower? ?back|lumbar|pelvis|sacrum|l 5",
    "sternum": "sternum|chest",
    "head": "head|forehead",
    "treadmill": "treadmill",
}


def words(name: str) -> list[str]:
    """The lower-case words and numbers of a name: ``LeftFoot_2`` gives left, foot and 2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def exact_site(name: str) -> str | None:
    """The site that a name spells and no more, in any case and with any separators."""
    letters = "".join(words(name))
    return next((site for site in COLUMNS if site.replace("_", "") == letters), None)


def side_in(name: str) -> str | None:
    found = [side for side in SIDES if {side, side[0]} & set(words(name))]
    return found[0] if len(found) == 1 else None


def sites_in(name: str) -> list[str]:
    """Every site that a name mentions, as in ``P01 Left Foot`` or ``tibia_r``."""
    text = " ".join(words(name))
    for parts in _PAIRED.values():
        text = re.sub(rf"\b(left|right|l|r)({parts})\b", r"\1 \2", text)
        text = re.sub(rf"\b({parts})(left|right|l|r)\b", r"\1 \2", text)
    side = side_in(text)
    paired = [
        f"{side}_{part}" for part, names in _PAIRED.items() if side and re.search(rf"\b({names})\b", text)
    ]
    return paired + [site for site, names in _SINGLE.items() if re.search(rf"\b({names})\b", text)]


def nearest_site(name: str) -> str | None:
    """The site that a name is probably a misspelling of."""
    return next(iter(get_close_matches("_".join(words(name)), COLUMNS, 1, 0.75)), None)


def checked_site(site: str) -> str:
    """The site that the user asked for."""
    if known := exact_site(site):
        return known
    near = nearest_site(site)
    remedy = f"Did you mean {near}?" if near else f"Choose one of {', '.join(COLUMNS)}."
    raise InputError("--site", f"there is no site called {site!r}", remedy)
