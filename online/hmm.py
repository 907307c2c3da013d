"""A hidden Markov model whose states are grouped into phases, decoded as the frames arrive.

The forward algorithm gives each state's probability, and beside it the expected time at which that state's
phase began. Once a new phase is probable enough, the decoder commits to it and never takes that back. So
a change has two times: when it happened, to a fraction of a frame, and the frame that decided it.
"""

import math
from collections.abc import Mapping
from functools import cache

import msgspec
import numpy as np

from gaitlive.online.kernel import Array, Record, Records, kernel, summing_kernel

UNKNOWN = -1
"""The state and phase of frames that cannot be judged."""

CHANGE_FRAME, CHANGE_PHASE, CHANGE_AGE = range(3)
"""A change's columns: the frame that decided it, the new phase, and its age in frames at that frame's end."""

MODEL_VERSION = 1

_TAIL = 8.0  # degrees of freedom of the emissions: heavy tails let a strange frame pass
_TEMPER = 0.5  # neighbouring frames are far from independent, so each counts for less
_NEGLIGIBLE = 1e-8
_PRIOR_FRAMES = 200.0  # the fitted means weigh as much as this many of the walker's frames
_MEMORY_FRAMES = 200.0  # and the walker's own never weigh more than this many


class HmmParameters(msgspec.Struct, frozen=True):
    """Fitted parameters, as plain data. Each state emits from a mixture of Student's t distributions."""

    format_version: int
    fitted_on: list[str]
    phases: list[int]
    """The phase of each state. Decoding starts in state 0."""
    transitions: list[list[float]]
    weights: list[list[float]]
    """By state and component, as are the two below."""
    means: list[list[list[float]]]
    covariances: list[list[list[list[float]]]]


@cache  # numba tells one and the same dtype at once, but compares equal ones field by field
def _state_dtype(states: int, components: int, width: int) -> np.dtype[np.void]:
    terms = (width + 1) * (width + 2) // 2
    return np.dtype(
        [
            ("phases", "i8", states),
            ("transitions", "f8", (states, states)),
            ("certainty", "f8", states),
            ("means", "f8", (states, components, width)),
            ("precisions", "f8", (states, components, width, width)),
            ("penalties", "f8", (states, components)),
            ("polynomials", "f8", (states, components, terms)),
            ("seen", "f8", (states, components)),
            ("residuals", "f8", (states, components, width)),
            ("phase", "i8"),
            ("probability", "f8", states),
            ("age", "f8", states),
            ("likeliest", "i8", states),
            ("scratch", "f8", (3, states)),
            ("terms", "f8", terms),
            ("centre", "f8", width),
        ],
        align=True,
    )


@kernel
def _expand(hmm: Record, observation: Array) -> None:
    """The terms 1, x and every product xᵢxⱼ. A component's squared distance is a weighted sum of them."""
    width = len(hmm.centre)
    hmm.terms[0], at = 1.0, 1 + width
    for i in range(width):
        hmm.terms[1 + i] = observation[i]
        for j in range(i + 1):
            hmm.terms[at + j] = observation[i] * observation[j]
        at += i + 1


@summing_kernel
def _place(hmm: Record, state: int, component: int) -> None:
    """Set a component's weights for 1 and x, which are those that depend on its mean."""
    width, seen = len(hmm.centre), hmm.seen[state, component]
    for i in range(width):
        shift = hmm.residuals[state, component, i] * seen / (seen + _PRIOR_FRAMES)
        hmm.centre[i] = hmm.means[state, component, i] + shift
    constant = 0.0
    for i in range(width):
        pull = 0.0
        for j in range(width):
            pull += hmm.precisions[state, component, i, j] * hmm.centre[j]
        hmm.polynomials[state, component, 1 + i] = -2.0 * pull
        constant += pull * hmm.centre[i]
    hmm.polynomials[state, component, 0] = constant


@kernel
def _place_all(hmms: Records) -> None:
    hmm: Record = hmms[0]
    for state in range(hmm.means.shape[0]):
        for component in range(hmm.means.shape[1]):
            _place(hmm, state, component)


@summing_kernel
def _log_emission(hmm: Record, state: int) -> float:
    """The log density of the state's likeliest component, but for a constant."""
    least = math.inf
    for component in range(hmm.means.shape[1]):
        distance = 0.0
        for term in range(len(hmm.terms)):
            distance += hmm.polynomials[state, component, term] * hmm.terms[term]
        cost = hmm.penalties[state, component] * (_TAIL + distance)
        if cost < least:
            least, hmm.likeliest[state] = cost, component
    return -0.5 * (_TAIL + len(hmm.centre)) * math.log(least)


@kernel
def _adapt(hmm: Record, state: int, observation: Array) -> None:
    """Move a mean toward this walker's frames, by at most half way, so that it cannot wander off."""
    component = hmm.likeliest[state]
    seen = hmm.seen[state, component] = min(hmm.seen[state, component] + 1.0, _MEMORY_FRAMES)
    for i in range(len(hmm.centre)):
        surprise = observation[i] - hmm.means[state, component, i] - hmm.residuals[state, component, i]
        hmm.residuals[state, component, i] += surprise / seen
    _place(hmm, state, component)


@kernel
def _forward(hmm: Record, closed: int) -> int:
    """One step of the forward algorithm, at most one phase ahead. Returns the likeliest state."""
    count = len(hmm.phases)
    prior, age, log_emission = hmm.scratch[0], hmm.scratch[1], hmm.scratch[2]
    for new in range(count):
        prior[new] = age[new] = 0.0
    for old in range(count):
        if not hmm.probability[old]:
            continue
        for new in range(count):
            flow = hmm.probability[old] * hmm.transitions[old, new]
            if hmm.phases[old] == hmm.phases[new]:
                prior[new] += flow
                age[new] += flow * hmm.age[old]
            elif hmm.phases[old] == hmm.phase and not closed >> hmm.phases[new] & 1:
                prior[new] += flow
    top = -math.inf
    for new in range(count):
        if prior[new] > _NEGLIGIBLE:
            log_emission[new] = _log_emission(hmm, new)
            top = max(top, log_emission[new])
    total, likeliest = 0.0, 0
    for new in range(count):
        hmm.probability[new] = 0.0
        if prior[new] > _NEGLIGIBLE:
            hmm.age[new] = age[new] / prior[new] + 1.0
            hmm.probability[new] = prior[new] * math.exp(_TEMPER * (log_emission[new] - top))
            total += hmm.probability[new]
            if hmm.probability[new] > hmm.probability[likeliest]:
                likeliest = new
    for new in range(count):
        hmm.probability[new] /= total
    return likeliest


@kernel
def _commit(hmm: Record, likeliest: int) -> float:
    """Enter the likeliest state's phase if it is probable enough. Returns its age, or else zero."""
    phase = hmm.phases[likeliest]
    mass = age = 0.0
    for state in range(len(hmm.phases)):
        if hmm.phases[state] == phase:
            mass += hmm.probability[state]
            age += hmm.probability[state] * hmm.age[state]
    if mass < hmm.certainty[likeliest]:
        return 0.0
    hmm.phase = phase
    for state in range(len(hmm.phases)):
        hmm.probability[state] *= (hmm.phases[state] == phase) / mass
    return age / mass


@kernel
def _decode(hmms: Records, observations: Array, closed: Array) -> Array:
    hmm: Record = hmms[0]
    changes = np.empty((len(observations), 3))
    count = 0
    for frame in range(len(observations)):
        observation, age = observations[frame], 0.0
        if math.isnan(observation[0]):
            age, hmm.phase = (0.0 if hmm.phase == UNKNOWN else 1.0), UNKNOWN
        elif hmm.phase == UNKNOWN:
            hmm.probability[:] = 0.0
            age, hmm.phase, hmm.probability[0] = 1.0, hmm.phases[0], 1.0
        else:
            _expand(hmm, observation)
            likeliest = _forward(hmm, int(closed[frame]))
            if hmm.phases[likeliest] != hmm.phase:
                age = _commit(hmm, likeliest)
            elif hmm.probability[likeliest] > 0.9:
                _adapt(hmm, likeliest, observation)
        if age:
            changes[count, CHANGE_FRAME], changes[count, CHANGE_PHASE] = frame, hmm.phase
            changes[count, CHANGE_AGE] = age
            count += 1
    return changes[:count]


class Decoder:
    """Decodes a stream of observations into changes of phase, adapting its emissions to them as it goes.

    Parameters
    ----------
    model
        The fitted parameters.
    certainty
        For each phase, the probability at which the decoder commits to it.
    """

    def __init__(self, model: HmmParameters, certainty: Mapping[int, float]) -> None:
        means, precisions = np.array(model.means), np.linalg.inv(model.covariances)
        width = means.shape[-1]
        self._hmm = hmm = np.zeros(1, _state_dtype(*means.shape))
        hmm["phases"], hmm["transitions"], hmm["phase"] = model.phases, model.transitions, UNKNOWN
        hmm["certainty"] = [certainty[phase] for phase in model.phases]
        hmm["means"], hmm["precisions"] = means, precisions
        hmm["penalties"] = (model.weights * np.sqrt(np.linalg.det(precisions))) ** (-2 / (_TAIL + width))
        rows, columns = np.tril_indices(width)
        hmm["polynomials"][..., 1 + width :] = precisions[..., rows, columns] * np.where(
            rows == columns, 1, 2
        )
        _place_all(hmm)

    def process(self, observations: Array, closed: Array) -> Array:
        """Return one row for each change of phase.

        Parameters
        ----------
        observations
            One row for each frame. A row that starts with NaN makes the phase unknown.
        closed
            For each frame, a bit for every phase that cannot begin there.
        """
        return _decode(self._hmm, observations, closed)
