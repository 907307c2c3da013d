"""The ``[[processor]]`` blocks of a setup file. Checking one imports nothing."""

import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import msgspec

from gaitlive.stream.errors import InputError
from gaitlive.stream.roles import Processor

ENTRY_POINTS = "gaitlive.processors"
MAX_PROCESSORS = 8
_FORMS = 'Write use = "my_flags.py:MyFlag", "package.module:MyFlag" or the name of an entry point.'


class ProcessorBlock(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One ``[[processor]]`` block."""

    use: str
    """``FILE.py:NAME``, ``MODULE:NAME`` or the name of an entry point."""
    settings: dict[str, Any] = {}
    """The keyword arguments that it is made with."""

    @property
    def name(self) -> str:
        return self.use.rpartition(":")[2]

    def load(self) -> Processor:
        """Import and make the processor. This runs the user's code, and may raise anything."""
        place = self.use.rpartition(":")[0]
        if not place:
            make = entry_points(group=ENTRY_POINTS)[self.name].load()
        elif place.endswith(".py"):
            sys.path.append(str(Path(place).parent))  # For the modules beside it.
            spec = spec_from_file_location("gaitlive_user_processor", place)
            assert spec
            assert spec.loader
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            make = getattr(module, self.name)
        else:
            make = resolve_name(self.use)
        return checked_processor(make(**self.settings))


def checked_processor(candidate: Any) -> Processor:
    """Return ``candidate``, or raise `InputError` if it is no processor."""
    if isinstance(candidate, type):
        name = candidate.__name__
        raise InputError(name, "this is a class, not a processor", f"Give {name}().")
    if not callable(getattr(candidate, "process", None)):
        remedy = "Give an object with process(message), which returns a list of messages."
        raise InputError(type(candidate).__name__, "it has no method process", remedy)
    processor: Processor = candidate
    return processor


def read_processors(blocks: Sequence[Mapping[str, Any]], folder: Path) -> list[dict[str, Any]]:
    """Return the checked blocks with whole paths. Their files are found from ``folder``."""
    if len(blocks) > MAX_PROCESSORS:
        raise InputError("[[processor]]", f"there are {len(blocks)}", f"Give {MAX_PROCESSORS} at most.")
    return [_read(block, folder, f"[[processor]] {number}") for number, block in enumerate(blocks, 1)]


def _read(given: Mapping[str, Any], folder: Path, where: str) -> dict[str, Any]:
    try:
        block = msgspec.convert({key.lower(): value for key, value in given.items()}, ProcessorBlock)
    except msgspec.ValidationError as error:
        remedy = f"{_FORMS} Give its arguments as settings = {{ name = value }}."
        raise InputError(where, f"the block cannot be read ({error})", remedy) from None
    use, place = block.use, block.use.rpartition(":")[0]
    if place.endswith(".py"):
        path = (folder / Path(place).expanduser()).absolute()
        if not path.is_file():
            raise InputError(where, f"there is no file {path}", "Give its path from the setup file's folder.")
        use = f"{path}:{block.name}"
    elif not place and use not in entry_points(group=ENTRY_POINTS).names:
        raise InputError(where, f"no installed package has a processor called {use[:40]!r}", _FORMS)
    return {"use": use, "settings": msgspec.to_builtins(block.settings)}
