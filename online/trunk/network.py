"""A small causal convolutional network that gives the probability of a foot's contact, and of its side.

Its blocks are dilated causal convolutions with residual connections, as in Bai, Kolter and Koltun 2018. The
mounting makes no difference, by construction. The first blocks see only scalars. They weigh the level vectors
into a running estimate of one direction of the body, and the later blocks see the vectors in that frame.

``python -m fitting.trunk_steps`` refits the parameters.
"""

import math
from functools import cache
from importlib.resources import files

import msgspec
import numpy as np
from numpy.typing import NDArray

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, Record, Records, kernel, summing_kernel
from gaitlive.online.trunk.observations import FRAMES_PER_ROW, SCALARS, WIDTH

MODEL_VERSION = 1

ROWS_PER_TICK = 2
TICK_S = ROWS_PER_TICK * FRAMES_PER_ROW * FRAME_S
"""The network gives one output for each tick."""
LAG_TICKS = 16
"""An output is about the moment this many ticks before its own end."""
CONTACT, LEFT = range(2)
"""The columns of the output: the probability of a contact, and the log odds that it is the left foot's."""

TAPS, CHANNELS, VECTOR_CHANNELS = 12, 32, 8
DILATIONS = (1, 2, 4, 1, 2, 4, 8, 16, 32)
FORWARD_AFTER = 3
"""How many blocks come before the body's direction is estimated."""
FORWARD_S, FORWARD_FLOOR = 8.0, 0.1
"""That estimate's time constant, and the length below which it fades."""

_RING = 128  # ticks of each block's input that are kept: a power of two, past the longest reach

Floats = NDArray[np.float32]
Layer = list[list[float]]
"""A row for each output: its weights, the oldest tap's first, and then its bias."""


class NetworkWeights(msgspec.Struct, frozen=True):
    """Fitted parameters, as plain data."""

    format_version: int
    fitted_on: list[str]
    scalars: Layer
    vectors: Layer
    gates: Layer
    projections: Layer
    blocks: list[Layer]
    head: Layer


_WEIGHTS = np.dtype(
    [
        ("scalars", "f4", (CHANNELS, TAPS * (WIDTH - SCALARS) + 1)),
        ("vectors", "f4", (2 * VECTOR_CHANNELS, TAPS * SCALARS + 1)),
        ("gates", "f4", (2 * VECTOR_CHANNELS, CHANNELS + 1)),
        ("projections", "f4", (CHANNELS, 2 * VECTOR_CHANNELS + 1)),
        ("blocks", "f4", (len(DILATIONS), CHANNELS, 3 * CHANNELS + 1)),
        ("head", "f4", (2, CHANNELS + 1)),
    ],
    align=True,
)
_STATE = np.dtype(
    [
        ("rows", "i8"),
        ("scalars", "f4", TAPS * (WIDTH - SCALARS)),
        ("vectors", "f4", TAPS * SCALARS),
        ("inputs", "f4", (len(DILATIONS), _RING, CHANNELS)),
        ("forward", "f8", 3),  # the sums of x, of y and of their weights
    ],
    align=True,
)
_DILATIONS = np.array(DILATIONS)


@summing_kernel
def _dense(layer: Floats, values: Floats, out: Floats) -> None:
    for unit in range(len(out)):
        total = layer[unit, len(values)]
        for k in range(len(values)):
            total += layer[unit, k] * values[k]
        out[unit] = total


@kernel
def _shift_in(window: Floats, values: Array) -> None:
    kept = len(window) - len(values)
    for k in range(len(window)):
        window[k] = window[k + len(values)] if k < kept else values[k - kept]


@kernel
def _to_body_frame(sums: Array, vectors: Floats, gates: Floats) -> None:
    """Let the gated vectors vote on the body's direction, and turn them all into its frame."""
    keep = 1.0 - TICK_S / FORWARD_S
    forward, weight = keep * complex(sums[0], sums[1]), keep * sums[2] + 1.0
    for x in range(VECTOR_CHANNELS):
        y = x + VECTOR_CHANNELS
        forward += complex(gates[x], gates[y]) * complex(vectors[x], vectors[y])
    sums[0], sums[1], sums[2] = forward.real, forward.imag, weight
    back = forward.conjugate() / math.sqrt(abs(forward) ** 2 + (FORWARD_FLOOR * weight) ** 2)
    for x in range(VECTOR_CHANNELS):
        turned = complex(vectors[x], vectors[x + VECTOR_CHANNELS]) * back
        vectors[x], vectors[x + VECTOR_CHANNELS] = turned.real, turned.imag


@kernel
def _infer(parameters: Records, states: Records, rows: Array) -> Array:
    weights: Record = parameters[0]
    state: Record = states[0]
    outputs = np.empty(((state.rows % ROWS_PER_TICK + len(rows)) // ROWS_PER_TICK, 2))
    hidden, change, taps = np.empty(CHANNELS, "f4"), np.empty(CHANNELS, "f4"), np.empty(3 * CHANNELS, "f4")
    vectors, gates = np.empty(2 * VECTOR_CHANNELS, "f4"), np.empty(2 * VECTOR_CHANNELS, "f4")
    inputs, blocks, count = state.inputs, weights.blocks, 0
    for n in range(len(rows)):
        _shift_in(state.vectors, rows[n, :SCALARS])
        _shift_in(state.scalars, rows[n, SCALARS:])
        state.rows += 1
        if state.rows % ROWS_PER_TICK:
            continue
        tick = state.rows // ROWS_PER_TICK
        _dense(weights.scalars, state.scalars, hidden)
        for block in range(len(DILATIONS)):
            if block == FORWARD_AFTER:
                _dense(weights.vectors, state.vectors, vectors)
                _dense(weights.gates, hidden, gates)
                _to_body_frame(state.forward, vectors, gates)
                _dense(weights.projections, vectors, change)
                for k in range(CHANNELS):
                    hidden[k] += change[k]
            older, old = (tick - 2 * _DILATIONS[block]) % _RING, (tick - _DILATIONS[block]) % _RING
            for k in range(CHANNELS):
                taps[k], taps[CHANNELS + k] = inputs[block, older, k], inputs[block, old, k]
                taps[2 * CHANNELS + k] = inputs[block, tick % _RING, k] = hidden[k]
            _dense(blocks[block], taps, change)
            for k in range(CHANNELS):
                hidden[k] += max(change[k], 0.0)
        _dense(weights.head, hidden, change[:2])
        outputs[count, CONTACT], outputs[count, LEFT] = 1.0 / (1.0 + math.exp(-change[CONTACT])), change[LEFT]
        count += 1
    return outputs


def parameters_of(model: NetworkWeights) -> Records:
    """A model as the kernel reads it."""
    parameters = np.zeros(1, _WEIGHTS)
    for name in _WEIGHTS.names or ():
        parameters[name] = getattr(model, name)
    return parameters


@cache
def shipped_parameters() -> Records:
    return parameters_of(
        msgspec.json.decode((files(__package__) / "network.json").read_bytes(), type=NetworkWeights)
    )


class StepNetwork:
    """Turns one unbroken run of a `TrunkObserver`'s rows into an output for each tick."""

    def __init__(self, parameters: Records) -> None:
        self._parameters, self._state = parameters, np.zeros(1, _STATE)

    def process(self, rows: Array) -> Array:
        return _infer(self._parameters, self._state, rows)
