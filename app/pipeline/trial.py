"""A trial's description, which all its processes share: how it is put together, and what follows from it."""

import re
from datetime import datetime
from typing import TYPE_CHECKING

import msgspec

from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.domain.person import person_key
from gaitlive.online import EngineSettings, TriggerRule
from gaitlive.pipeline.origins import Origin, Recording, Sensors, Simulation
from gaitlive.setup.blocks import as_blocks, read_triggers
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Entry, Participant
from gaitlive.stream.roles import Source
from gaitlive.stream.trial_info import TrialInfo

if TYPE_CHECKING:
    from gaitlive.online import Engine
    from gaitlive.setup.file import Setup

_FES_TRIGGER = {
    "channel": 1,
    "side": "right",
    "on": "heel_off",
    "off": "initial_contact",
    "intensity": 0.1,
    "adapt": {"measure": "foot_strike_angle_deg", "target": 15.0, "min_intensity": 0.1, "max_intensity": 1.0},
}


def describe_trial(origin: Origin | None, source: Source | Sensors, setup: "Setup") -> TrialInfo:
    """Combine the settings. The setup file overrides the recording's own, and those the defaults."""
    from gaitlive.setup.file import TRIAL_TABLES  # It loads the models, which most processes do without.

    recorded: TrialInfo | None = getattr(source, "info", None)
    before = recorded.setup if recorded else getattr(source, "setup", {})
    tables = {}
    for name, kind in TRIAL_TABLES.items():
        given = before.get(name, {}) | setup.get(name, {})
        known = {key: value for key, value in given.items() if key in kind.__struct_fields__}
        tables[name] = msgspec.to_builtins(msgspec.convert(known, kind))
    blocks = source.blocks if isinstance(source, Sensors) else recorded and recorded.setup.get("sensor")
    triggers = setup.get("trigger", recorded.setup.get("trigger", []) if recorded else [])
    if isinstance(origin, Simulation) and origin.responds:
        triggers = triggers or [_FES_TRIGGER]
    activity = choose_activity(origin, setup) or chosen_activity(before)
    lists = {
        "sensor": blocks,
        "trigger": as_blocks(read_triggers(triggers)),
        "model": setup.get("model"),
        "processor": setup.get("processor"),  # Never the recording's, or opening a file would run code.
        "entries": ({} if recorded else before.get("entries", {})) | setup.get("entries", {}),
        "window": activity and {"activity": activity},
        "stimulator": source.stimulators if isinstance(source, Sensors) else None,
    }
    now = datetime.now().astimezone().isoformat(timespec="seconds") if isinstance(source, Sensors) else None
    participant = Participant() if isinstance(source, Sensors) else source.participant
    if isinstance(origin, Recording):
        _check_same_person(origin.path, participant.id, setup.get("participant", {}).get("id"))
    return TrialInfo(
        name=source.name,
        participant=msgspec.structs.replace(participant, **setup.get("participant", {})),
        sites=source.sites,
        simulated=recorded.simulated if recorded else isinstance(origin, Simulation),
        setup=tables | {name: each for name, each in lists.items() if each},
        recorded_at=recorded.recorded_at if recorded else now,
    )


def _check_same_person(path: str, recorded_id: str | None, setup_id: str | None) -> None:
    if recorded_id and setup_id and person_key(recorded_id) != person_key(setup_id):
        cause = f"it is a recording of {recorded_id!r}, but the setup file's participant is {setup_id!r}"
        raise InputError(path, cause, "Use that person's setup file, or one without a [participant] table.")


def choose_activity(origin: Origin | None, setup: "Setup") -> str | None:
    """Return what the trial is for: the setup's activity, else a demo's own."""
    from gaitlive.gui.activities import ACTIVITIES, activity_named

    if named := chosen_activity(setup):
        return activity_named(named, "activity")
    scenario = re.sub(r"[ -]", "_", (origin.scenario or "").lower()) if isinstance(origin, Simulation) else ""
    return next((name for name in ACTIVITIES if scenario.startswith(name)), None)


def engine_for(info: TrialInfo) -> "Engine":
    from gaitlive.online import Engine

    settings = msgspec.convert(info.setup, EngineSettings)
    return Engine(info.participant, rules_of(info), sites=info.sites, settings=settings)


def rules_of(info: TrialInfo) -> tuple[TriggerRule, ...]:
    return read_triggers(info.setup.get("trigger", []))


def followed_sites(info: TrialInfo) -> dict[int, str]:
    """The sensor that each channel's trigger follows."""
    return {rule.channel: rule.site_among(info.sites) for rule in rules_of(info)}


def entries_of(info: TrialInfo) -> list[Entry]:
    """The setup file's entries, which hold from the first sample on."""
    return [Entry(0.0, name, value) for name, value in info.setup.get("entries", {}).items()]
