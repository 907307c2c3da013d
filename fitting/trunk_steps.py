"""Refit the lower back's step network: python -m fitting.trunk_steps [RECORDINGS]

It needs PyTorch (the dependency group "fitting") and about 20 minutes of one core. It fits the shipped
network on everybody. Then it fits three more, each without a third of the people, and scores them on those.
The draws are seeded, but another processor's rounding gives other parameters of the same quality.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np

from fitting import trunk_network
from fitting.data_sets import ROOT, ask_for
from fitting.trunk_variations import Clip, resting_clip, walking_clip
from fitting.trunk_walks import SHARES, Walk, calibrated_frames, person_of, read, reference_contacts
from gaitlive.online.kernel import Records
from gaitlive.online.trunk.network import parameters_of
from gaitlive.online.trunk.processor import TrunkProcessor
from gaitlive.stream.messages import Event, Participant

CLIPS, RESTING_SHARE, BATCHES, FOLDS = 20_000, 0.25, 4500, 3

_SAME_CONTACT_S = 0.25


def fold_of(person: str) -> int | None:
    """The fold that holds this person out. Nobody else rests, so the two people of mobilised stay in all."""
    return None if person in ("HA001", "MS001") else zlib.crc32(person.encode()) % FOLDS


def _drawn(walks: Sequence[Walk], rng: np.random.Generator) -> list[tuple[Walk, bool]]:
    """The recording of each clip, and whether the clip is of rest."""
    totals: dict[str, int] = defaultdict(int)
    for walk in walks:
        totals[walk.data_set] += walk.walking.sum()
    walking = np.array([SHARES[w.data_set] * w.walking.sum() / totals[w.data_set] for w in walks])
    resting = np.sqrt([walk.resting.sum() for walk in walks])
    shares = np.r_[(1 - RESTING_SHARE) * walking, RESTING_SHARE * resting / resting.sum()]
    return [(walks[k % len(walks)], k >= len(walks)) for k in rng.choice(len(shares), CLIPS, p=shares)]


def _clips(drawn: list[tuple[Walk, bool]], rng: np.random.Generator) -> Iterator[Clip]:
    return ((resting_clip if rests else walking_clip)(walk, rng) for walk, rests in drawn)


def score(recording: Path, parameters: Records) -> tuple[int, int, int, int, float]:
    """Return the contacts found, missed and invented, those on the right side, and the summed error."""
    messages = TrunkProcessor("lower_back", Participant(), parameters).process(calibrated_frames(recording))
    reference = reference_contacts(recording)
    first_s, last_s = reference[0][0] - _SAME_CONTACT_S, reference[-1][0] + _SAME_CONTACT_S
    events = [m for m in messages if isinstance(m, Event) and first_s <= m.time_s <= last_s]
    found, same_side, error_s = 0, 0, 0.0
    for contact_s, side in reference:
        nearest = min(events, key=lambda event: abs(event.time_s - contact_s), default=None)
        if nearest and abs(nearest.time_s - contact_s) <= _SAME_CONTACT_S:
            events.remove(nearest)
            found, same_side = found + 1, same_side + (nearest.side == side)
            error_s += abs(nearest.time_s - contact_s)
    return found, len(reference) - found, len(events), same_side, error_s


def _report(scores: dict[Path, tuple[int, int, int, int, float]]) -> None:
    print("With people held out:    F1  worst  error, ms  sides")
    for name in SHARES:
        rows = np.array([row for recording, row in scores.items() if recording.parent.name == name])
        if len(rows):
            each = 2 * rows[:, 0] / (rows[:, 0] + rows[:, :3].sum(axis=1))
            found, missed, invented, same_side, error_s = rows.sum(axis=0)
            f1 = 2 * found / (2 * found + missed + invented)
            print(f"{name:20}{f1:7.3f}{each.min():7.2f}{1e3 * error_s / found:11.0f}{same_side / found:7.3f}")
    for recording, (found, _, _, same_side, _) in scores.items():
        if same_side < 0.9 * found:
            print(f"{recording.name}: only {same_side} of {found} sides agree")


def main() -> None:
    recordings = [recording for group in ask_for(SHARES, __doc__).values() for recording in group]
    rng = np.random.default_rng(0)
    drawn = _drawn([read(recording) for recording in recordings], rng)
    inputs, targets = trunk_network.examples(_clips(drawn, rng))
    model = trunk_network.train(inputs, targets, BATCHES).exported(list(SHARES))
    (ROOT / "online/trunk/network.json").write_bytes(msgspec.json.encode(model) + b"\n")
    scores = {}
    for fold in range(FOLDS):
        kept = np.flatnonzero([fold_of(walk.person) != fold for walk, _ in drawn])
        parameters = parameters_of(trunk_network.train(inputs[kept], targets[kept], BATCHES).exported([]))
        scores |= {r: score(r, parameters) for r in recordings if fold_of(person_of(r)) == fold}
    _report(scores)


if __name__ == "__main__":
    main()
