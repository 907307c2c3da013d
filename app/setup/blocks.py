"""The ``[[trigger]]`` and ``[[stimulator]]`` blocks of a setup file, checked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from gaitlive.drivers.stimulators import STIMULATORS, Stimulator
from gaitlive.online import TriggerRule
from gaitlive.stream.errors import InputError

Block = Mapping[str, Any]
_S = TypeVar("_S", bound=msgspec.Struct)


def read_triggers(blocks: Sequence[Block]) -> tuple[TriggerRule, ...]:
    """An `InputError` names the block and the key at fault."""
    rules: list[TriggerRule] = []
    for number, block in enumerate(blocks, 1):
        with _within(f"[[trigger]] {number}"):
            rule = _read(block, TriggerRule)
            if any(other.channel == rule.channel for other in rules):
                cause = f"channel {rule.channel} already has a trigger"
                raise InputError("channel", cause, "Give each trigger a channel of its own.")
        rules.append(rule)
    return tuple(rules)


def read_stimulators(
    blocks: Sequence[Block], rules: Sequence[TriggerRule], taken: Sequence[str] = ()
) -> tuple[Stimulator, ...]:
    """Like `read_triggers`. Each channel needs one of the ``rules``, and no port may be ``taken``."""
    stimulators: list[Stimulator] = []
    for number, block in enumerate(blocks, 1):
        with _within(f"[[stimulator]] {number}"):
            keys = {key.lower(): value for key, value in block.items()}
            if "driver" not in keys:
                raise InputError("driver", "the key driver is missing", suggestion("", STIMULATORS))
            if (driver := _word(str(keys.pop("driver")))) not in STIMULATORS:
                cause = f"there is no driver called {driver[:40]!r}"
                raise InputError("driver", cause, suggestion(driver, STIMULATORS))
            stimulator = _read(keys, STIMULATORS[driver])
            if idle := set(stimulator.channels) - {rule.channel for rule in rules}:
                remedy = f"Add a [[trigger]] with channel = {min(idle)}, or take it out of channels."
                raise InputError("channels", f"nothing triggers channel {min(idle)}", remedy)
            if stimulator.place in (*taken, *(other.place for other in stimulators)):
                remedy = "Give each device its own port and one block, with all its channels."
                raise InputError("port", f"{stimulator.place} is already in use", remedy)
        stimulators.append(stimulator)
    return tuple(stimulators)


def as_blocks(settings: Sequence[msgspec.Struct]) -> list[dict[str, Any]]:
    return list(msgspec.to_builtins(settings))


def suggestion(wrong: str, names: Iterable[str], form: str = "{}") -> str:
    """The name that was probably meant, or else all of them, as a sentence."""
    stem = wrong.split("_")[0]
    near = get_close_matches(wrong[:40], list(names), 1, 0.7) or [n for n in names if n.split("_")[0] == stem]
    return (
        f"Did you mean {form.format(near[0])}?"
        if near
        else f"Use one of {', '.join(map(form.format, names))}."
    )


@contextmanager
def _within(block: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(block, error.cause, error.remedy) from None


def _word(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").split())


def _read(block: Block, kind: type[_S]) -> _S:
    fields = {field.name: field for field in msgspec.structs.fields(kind)}
    values: dict[str, Any] = {}
    for written, value in block.items():
        if (key := written.lower()) not in fields:
            raise InputError(key, f"there is no key {key[:40]!r}", suggestion(key, fields))
        if key in values:
            raise InputError(key, f"{key} comes twice", "Keep one.")
        values[key] = _converted(key, value, fields[key].type)
    if missing := [key for key, field in fields.items() if field.required and key not in values]:
        raise InputError(
            missing[0], f"{', '.join(missing)} must be given", "There is no default to fall back on."
        )
    try:
        return kind(**values)
    except ValueError as error:
        raise InputError(kind.__name__, str(error), "Correct that.") from None


def _converted(key: str, value: object, kind: Any) -> object:
    shape = inspect.type_info(kind)
    first = shape.types[0] if isinstance(shape, inspect.UnionType) else shape
    if isinstance(first, inspect.StructType) and isinstance(value, dict):
        return _read(value, first.cls)
    if isinstance(first, inspect.LiteralType) and isinstance(value, str):
        value = _word(value)
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError:
        raise InputError(key, f"{key} cannot be {repr(value)[:40]}", _wanted(first)) from None


def _wanted(shape: inspect.Type) -> str:
    match shape:
        case inspect.LiteralType():
            return f"Use one of {', '.join(map(str, shape.values))}."
        case inspect.IntType() | inspect.FloatType():
            number = "a whole number" if isinstance(shape, inspect.IntType) else "a number"
            least = f"from {shape.ge:g} to" if shape.ge is not None else "above 0 and up to"
            return (
                f"Give {number}, without quotes."
                if shape.le is None
                else f"Give {number} {least} {shape.le:g}."
            )
        case inspect.VarTupleType():
            return "Give a list, like [1, 2]."
        case inspect.StructType():
            return f"Give a table with the keys {', '.join(field.name for field in shape.fields)}."
    return 'Give text in "quotes".'
