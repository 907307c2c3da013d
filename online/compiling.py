"""numba's ``njit``, with a cache that never serves stale machine code.

numba notices changes only to a kernel's own file, and not to the kernels and constants that it uses. So the
cache is kept in a folder that is named by a hash of the sources. That takes only numba's public API.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba

FAST_NUMBA = (0, 68)
"""The release under which `fast_dispatch` is used instead. ``docs/method.md`` says what that gains."""

_PACKAGES = ("gaitlive.online", "gaitlive.domain", "gaitlive.stream")
"""All that a kernel can import."""


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Return ``function`` as machine code, which is made on first use and cached for the next start."""
    options["error_model"] = "numpy"
    config: Any = numba.config
    if numba.version_info.short == FAST_NUMBA and not config.DISABLE_JIT:
        from gaitlive.online.fast_dispatch import fast_njit

        return fast_njit(function, **options)
    usual = config.CACHE_DIR
    config.CACHE_DIR = folder = _cache_folder(usual)
    try:
        return numba.njit(cache=bool(folder), **options)(function)
    finally:
        config.CACHE_DIR = usual  # The user's own numba functions keep their cache.


@cache
def _cache_folder(parent: str) -> str:
    """Return the cache folder of these sources, or "" if it cannot be written."""
    from platformdirs import user_cache_dir

    digest = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted(Path(import_module(package).__path__[0]).rglob("*")):
            if path.suffix in (".py", ".json"):
                digest.update(path.read_bytes())
    folder = Path(parent or user_cache_dir("gaitlive"), f"kernels-{digest.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return ""
    return str(folder) if os.access(folder, os.W_OK) else ""
