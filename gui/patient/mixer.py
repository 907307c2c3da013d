"""The sounds, as numbers: a cue for a hit, one for a miss, the metronome, and the alarm for a fall."""

from collections import deque
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gaitlive.stream.sites import Side

RATE_HZ = 48_000

Frames = NDArray[np.float32]
"""Rows of a left and a right sample, from -1 to 1."""

_LOUDNESS = 0.3
_RAMP_S = 0.003
_PANS: dict[Side | None, tuple[float, float]] = {"left": (1, 0.35), "right": (0.35, 1), None: (1, 1)}


def _tone(pitch_hz: float, duration_s: float, overtones: int = 1) -> NDArray[np.float64]:
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    orders = np.arange(1, 2 * overtones, 2)[:, None]
    wave = (np.sin(2 * np.pi * pitch_hz * orders * time_s) / orders).sum(axis=0)
    envelope = np.minimum(time_s / _RAMP_S, 1) * np.sqrt(1 - time_s / time_s[-1])
    tone: NDArray[np.float64] = _LOUDNESS * envelope * wave / np.abs(wave).max()
    return tone


def _panned(wave: NDArray[np.float64], side: Side | None) -> Frames:
    return np.outer(wave, _PANS[side]).astype(np.float32)


@cache
def cue(side: Side | None, *, hit: bool) -> Frames:
    """Two rising notes or one low buzz, louder on the stride's side. Overtones suit small loudspeakers."""
    return _panned(np.concatenate([_tone(660, 0.07), _tone(990, 0.11)]) if hit else _tone(196, 0.2, 4), side)


CLICK = _panned(_tone(1800, 0.025), None)
ALARM = _panned(3 * np.tile(np.concatenate([_tone(950, 0.25, 2), _tone(750, 0.25, 2)]), 10), None)


class Mixer:
    """One thread may `play` and set the tempo while another renders.

    Beats are counted in frames, so they neither drift nor depend on the size of the blocks.
    """

    def __init__(self) -> None:
        self.beats_min: float | None = None
        """The metronome's tempo, or None for silence."""
        self._waiting: deque[Frames] = deque(maxlen=2)
        self._sounding: list[tuple[int, Frames]] = []
        self._frame = 0
        self._last_beat = -np.inf

    def play(self, sound: Frames) -> None:
        """Begin a sound with the next block."""
        self._waiting.append(sound)

    def render(self, count: int) -> Frames:
        first, end = self._frame, self._frame + count
        while self._waiting:
            self._sounding.append((first, self._waiting.popleft()))
        if beats_min := self.beats_min:
            period = 60 * RATE_HZ / beats_min
            beat = self._last_beat + period
            beat = beat if beat > first - 1 else first
            while round(beat) < end:
                self._sounding.append((round(beat), CLICK))
                self._last_beat, beat = beat, beat + period
        block = np.zeros((count, 2), np.float32)
        for start, sound in self._sounding:
            part, at = sound[max(first - start, 0) : end - start], max(start - first, 0)
            block[at : at + len(part)] += part
        self._sounding = [(start, sound) for start, sound in self._sounding if start + len(sound) > end]
        self._frame = end
        return np.clip(block, -1, 1)
