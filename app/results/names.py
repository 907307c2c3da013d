"""Names for trials and their folders."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from gaitlive.stream.text import valid_unicode

MAX_NAME_BYTES = 200
"""File systems allow 255, and a number or a time may be added."""

_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)")


def folder_name(name: str) -> str:
    """Return the name as that of a folder which can be made, and which lies inside its parent.

    Examples
    --------
    >>> [folder_name(name) for name in ("Zoë 2", "..", "a/b", "nul")]
    ['Zoë 2', 'trial', 'a_b', '_nul']
    """
    name = re.sub(r"[/\\\x00-\x1f\x7f]", "_", valid_unicode(name))
    name = name.encode()[:MAX_NAME_BYTES].decode(errors="ignore").rstrip(". ")
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name or "trial"


def distinct_names(paths: Sequence[Path], separator: str) -> list[str]:
    """Name each absolute path by its last part, and those that clash by as many parts as tell them apart.

    A name therefore never passes to another trial when more are added, as a running number would.

    Examples
    --------
    >>> distinct_names([Path("/r/p1/walk"), Path("/r/p2/walk"), Path("/r/p2/tug")], "/")
    ['p1/walk', 'p2/walk', 'tug']
    """
    clashes = defaultdict(set)
    for path in paths:
        clashes[path.name.casefold()].add(tuple(part.casefold() for part in path.parts[1:]))
    depths = {name: _depth(group) for name, group in clashes.items()}
    return [valid_unicode(separator.join(p.parts[1:][-depths[p.name.casefold()] :])) for p in paths]


def _depth(paths: set[tuple[str, ...]]) -> int:
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(paths):
        depth += 1
    return depth


def real_path(path: Path) -> Path:
    """Return the absolute path without links. Unlike `Path.resolve`, this accepts a loop of links."""
    return Path(os.path.realpath(path))
