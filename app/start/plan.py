"""All of a setup but its sensors, as the start screen edits it."""

import math
from collections.abc import Mapping
from pathlib import Path

import msgspec

from gaitlive.domain.person import person_key
from gaitlive.drivers.files.cells import number_or_nan
from gaitlive.drivers.files.participant import checked_value
from gaitlive.gui.activities import activity_named
from gaitlive.gui.start.parts import Field, StatusNote
from gaitlive.online import TriggerRule
from gaitlive.setup.blocks import read_stimulators, read_triggers
from gaitlive.setup.file import TRIAL_TABLES, Setup
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant

_NOT_GIVEN = {"": "Not given"}
_PARTICIPANT = (
    Field("id", "ID", "A code rather than a name. It names the results, and links one person's visits."),
    Field("height_m", "Height, m", "Such as 1.72. Step lengths from the lower back rest on it."),
    Field("mass_kg", "Body mass, kg", "Forces on a treadmill are set against it."),
    Field("age_y", "Age, years", "For reference values and the fall-risk flag."),
    Field("sex", "Sex", "For reference values.", _NOT_GIVEN | {"female": "Female", "male": "Male"}),
    Field("shoe_length_m", "Shoe length, m", "Heel to toe, such as 0.28. Toe clearance rests on it."),
    Field("disease_duration_y", "Disease duration, years", "For the walk test's balance score."),
    Field(
        "walking_aid",
        "Walking aid",
        "For the walk test's balance score.",
        _NOT_GIVEN | {"none": "None", "monolateral": "On one side", "bilateral": "On both sides"},
    ),
)
_SETTINGS = {
    "treadmill": Field("belt_speed_m_s", "Belt speed, m/s", "Only if the treadmill does not send it."),
    "tug": Field("walk_m", "Chair to mark, m", "Left empty, it is 3 m."),
    "walk_test": Field(
        "corridor_m", "Corridor's length, m", "Between the turns. With it, lengths are counted."
    ),
}
"""Each is a key of the table that has its activity's name."""
_EDITED = ("participant", "window", *_SETTINGS)
_PERSONAL = ("participant", "entries")


def _same_person(one_id: str | None, other_id: str | None) -> bool:
    return bool(one_id and other_id and person_key(one_id) == person_key(other_id))


class SetupEditor:
    """The tables of a setup, but for its sensors, as the start screen edits them."""

    def __init__(self) -> None:
        self.activity = "walking"
        self._tables: Setup = {}
        self._inherited: set[str] = set()
        """The participant's details that were given for an earlier trial, and so belong to that ID."""

    def load(self, setup: Setup, *, with_participant: bool) -> None:
        kept = [] if with_participant else _PERSONAL
        self._tables = {name: table for name, table in setup.items() if name not in ("sensor", *kept)} | {
            name: table for name, table in self._tables.items() if name in kept
        }
        self.activity = activity_named(setup.get("window", {}).get("activity", self.activity), "[window]")
        if with_participant:
            self.settle_participant()

    def setup(self) -> Setup:
        return self._tables | {"window": self._tables.get("window", {}) | {"activity": self.activity}}

    @property
    def participant(self) -> Participant:
        return Participant(**self._tables.get("participant", {}))

    def participant_fields(self) -> tuple[Field, ...]:
        return _PARTICIPANT

    def participant_values(self) -> dict[str, str]:
        return _texts(self._tables.get("participant", {}))

    def enter_participant(self, key: str, text: str) -> StatusNote | None:
        details, before = self._tables.setdefault("participant", {}), self.participant
        try:
            value = checked_value(Path(), key, text) if text.strip() else None
        except InputError as error:
            raise _in_own_words(error, next(field for field in _PARTICIPANT if field.key == key)) from None
        if value == details.get(key):
            return None
        details[key] = value
        self._inherited.discard(key)
        if key != "id" or _same_person(before.id, self.participant.id):
            return None
        if not (self._inherited or self._tables.get("entries")):
            return None
        self._tables = self._without("entries") | {
            "participant": {name: each for name, each in details.items() if name not in self._inherited}
        }
        self._inherited = set()
        return StatusNote(
            f"This is another ID, so the details of {before.id or 'the last participant'} were cleared."
        )

    def change_participant(self, participant: Participant) -> None:
        if not _same_person(participant.id, self.participant.id):
            self._tables = self._without("entries")
        self._tables["participant"] = msgspec.to_builtins(participant)
        self.settle_participant()

    def settle_participant(self) -> None:
        """From now on, another ID means another person."""
        self._inherited = set(self.participant_values()) - {"id"}

    def setting_fields(self) -> list[Field]:
        return [_SETTINGS[self.activity]] if self.activity in _SETTINGS else []

    def setting_values(self) -> dict[str, str]:
        return _texts(self._tables.get(self.activity, {}))

    def enter_setting(self, key: str, text: str) -> None:
        table = {name: value for name, value in self._tables.get(self.activity, {}).items() if name != key}
        try:
            if text.strip():
                table[key] = _number(key, text)
            msgspec.convert(table, TRIAL_TABLES[self.activity])
        except InputError as error:
            raise _in_own_words(error, _SETTINGS[self.activity]) from None
        self._tables[self.activity] = table

    def triggers(self) -> tuple[TriggerRule, ...]:
        return read_triggers(self._tables.get("trigger", []))

    def stimulator_places(self) -> list[str]:
        """Where each stimulator is, and the identities of those that have one."""
        stimulators = read_stimulators(self._tables.get("stimulator", []), self.triggers())
        names = (name for each in stimulators for name in (each.place, getattr(each, "identity", None)))
        return [name for name in names if name]

    def extras(self) -> StatusNote | None:
        named = [
            f"{len(table)} {name}{'s' * (len(table) > 1)}" if isinstance(table, list) else f"[{name}]"
            for name, table in self._tables.items()
            if table and name not in _EDITED
        ]
        if not named:
            return None
        text = f"From the setup file: {', '.join(named)}."
        if self._tables.get("stimulator"):
            advice = "Stimulation starts disarmed. Arm it only if its currents were set for this participant."
            return StatusNote(f"{text} {advice}", "caution")
        return StatusNote(text)

    def drop_extras(self) -> None:
        self._tables = {name: table for name, table in self._tables.items() if name in _EDITED}

    def _without(self, name: str) -> Setup:
        return {other: table for other, table in self._tables.items() if other != name}


def _texts(values: Mapping[str, object]) -> dict[str, str]:
    return {key: _text(value) for key, value in values.items() if value is not None}


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _number(key: str, text: str) -> float:
    number = number_or_nan(text)
    if not math.isfinite(number):
        raise InputError(
            key, f"{key} is {text[:40]!r}", "Write a number without its unit, or leave it empty."
        )
    return number


def _in_own_words(error: InputError, field: Field) -> InputError:
    """A setup file's complaint, for someone who sees a form."""
    name = field.label.partition(",")[0]
    remedy = error.remedy.replace("leave the key out", "leave it empty")
    return InputError(name, error.cause.replace(field.key, name, 1), remedy)
