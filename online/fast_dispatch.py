"""A numba dispatcher that starts sooner and compiles faster. It subclasses numba's private classes.

Only `compiling` imports it, and only under the numba release that it was tested with.
"""

# mypy: allow-untyped-calls

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from types import ModuleType
from typing import Any

import numpy as np
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime.nrt import rtsys

Function = Callable[..., Any]


def fast_njit(function: Function, **options: Any) -> Any:
    """Return ``function`` as ``njit(cache=True)`` would, cached under a digest of all that goes into it."""
    entry = _Entry(function, targetoptions={**options, "nopython": True, "no_cfunc_wrapper": True})
    entry.enable_caching()
    return entry


class _Entry(CPUDispatcher):
    """A kernel as Python calls it. Other kernels call a twin, which needs no wrapper and no cache."""

    def enable_caching(self) -> None:
        with suppress(RuntimeError):  # No folder can be written, so every start compiles.
            self._cache = _Cache(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)

    @cached_property
    def _twin(self) -> "_Helper":
        return _Helper(self.py_func, targetoptions={**self.targetoptions, "no_cpython_wrapper": True})


class _Helper(CPUDispatcher):
    """Compiled once for all integers, where numba would do it for each constant that is passed."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler and SciPy, which takes longer than all else."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        """numba itself notices changes only to a kernel's own file."""
        return *super()._index_key(sig, codegen), _digest(self._py_func)


@cache
def _digest(function: Function) -> bytes:
    """Of a kernel's code, and of every constant and kernel that goes into it."""
    code = function.__code__
    constants = tuple(getattr(each, "co_code", each) for each in code.co_consts)  # Code shows its address.
    digest = hashlib.sha256(code.co_code + repr((constants, code.co_names)).encode())
    for value in (*(function.__defaults__ or ()), *_named_by(function)):
        if isinstance(value, _Entry):
            digest.update(_digest(value.py_func))
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif isinstance(value, int | float | tuple):
            digest.update(repr(value).encode())
    return digest.digest()


def _named_by(function: Function) -> Iterator[object]:
    names = function.__code__.co_names
    for value in map(function.__globals__.get, names):
        yield from map(vars(value).get, names) if isinstance(value, ModuleType) else (value,)
