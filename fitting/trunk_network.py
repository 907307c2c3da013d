"""The step network of online/trunk/network.py, in PyTorch, and its training."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from fitting.trunk_movements import CLIP_FRAMES
from fitting.trunk_variations import Clip
from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array
from gaitlive.online.trunk import network
from gaitlive.online.trunk.attitude import Attitude
from gaitlive.online.trunk.network import (
    CHANNELS,
    DILATIONS,
    FORWARD_AFTER,
    FORWARD_FLOOR,
    FORWARD_S,
    LAG_TICKS,
    ROWS_PER_TICK,
    TAPS,
    TICK_S,
    VECTOR_CHANNELS,
)
from gaitlive.online.trunk.observations import SCALARS, WIDTH, TrunkObserver

_TICKS = round(CLIP_FRAMES * FRAME_S / TICK_S) + LAG_TICKS
_CONTACT_SD_S, _SIDE_SD_S = 0.06, 0.15
_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 24, 8e-3, 0.05


def _channels_last(images: Tensor) -> Tensor:
    return images.contiguous(memory_format=torch.channels_last)


class Network(nn.Module):
    """It gives the logits of a contact and of the left side, and the cosine and sine of the gait cycle.

    The last two only guide the training.
    """

    def __init__(self) -> None:
        super().__init__()
        # Signals are images of one row, for which PyTorch's kernels are three times as quick.
        self.scalars = nn.Conv2d(WIDTH - SCALARS, CHANNELS, (1, TAPS), ROWS_PER_TICK)
        self.vectors = nn.Parameter(torch.randn(2, VECTOR_CHANNELS, 2, TAPS) * 0.15)
        self.gates = nn.Conv2d(CHANNELS, 2 * VECTOR_CHANNELS, 1)
        self.projections = nn.Conv2d(2 * VECTOR_CHANNELS, CHANNELS, 1, bias=False)
        self.blocks = nn.ModuleList(nn.Conv2d(CHANNELS, CHANNELS, (1, 3), dilation=d) for d in DILATIONS)
        self.norms = nn.ModuleList(nn.BatchNorm2d(CHANNELS) for _ in DILATIONS)
        self.head = nn.Conv2d(CHANNELS, 4, 1)
        nn.init.zeros_(self.head.weight)
        ticks = torch.arange(_TICKS)
        decay = (1 - TICK_S / FORWARD_S) ** (ticks - ticks[:, None]).clamp(min=0)
        self._running_mean = decay.triu() / decay.triu().sum(0)

    def vector_filters(self) -> Tensor:
        """The complex filters as real ones: from x and y of each vector, to all x and then all y."""
        real, imaginary = self.vectors
        filters = torch.cat((torch.stack((real, -imaginary), 2), torch.stack((imaginary, real), 2)))
        return filters.flatten(1, 2)[:, :, None]

    def forward(self, rows: Tensor) -> Tensor:
        rows = functional.pad(rows, (TAPS - ROWS_PER_TICK, 0))[:, :, None]
        vectors, scalars = map(_channels_last, (rows[:, :SCALARS], rows[:, SCALARS:]))
        vectors = functional.conv2d(vectors, self.vector_filters(), stride=ROWS_PER_TICK)
        hidden = self.scalars(scalars)
        for index, (block, norm) in enumerate(zip(self.blocks, self.norms, strict=True)):
            if index == FORWARD_AFTER:
                hidden = hidden + self.projections(_channels_last(self._in_body_frame(vectors, hidden)))
            hidden = hidden + norm(block(functional.pad(hidden, (2 * block.dilation[0], 0)))).relu()
        return self.head(hidden)[:, :, 0].float()

    def _in_body_frame(self, vectors: Tensor, hidden: Tensor) -> Tensor:
        (x, y), (real, imaginary) = (each.contiguous().chunk(2, 1) for each in (vectors, self.gates(hidden)))
        votes = torch.stack(((real * x - imaginary * y).sum(1), (real * y + imaginary * x).sum(1)))
        forward = votes @ self._running_mean
        ahead_x, ahead_y = (forward / (forward.square().sum(0) + FORWARD_FLOOR**2).sqrt())[:, :, None]
        return torch.cat((x * ahead_x + y * ahead_y, y * ahead_x - x * ahead_y), 1)

    def exported(self, fitted_on: list[str]) -> network.NetworkWeights:
        """The parameters, with each batch normalisation folded into its block."""

        def layer(weight: Tensor, bias: Tensor | None = None) -> network.Layer:
            bias = torch.zeros(len(weight)) if bias is None else bias
            rows = torch.column_stack((weight.transpose(1, 3).flatten(1), bias))
            return rows.double().round(decimals=4).tolist()

        blocks = map(nn.utils.fuse_conv_bn_eval, self.blocks, self.norms)
        return network.NetworkWeights(
            format_version=network.MODEL_VERSION,
            fitted_on=fitted_on,
            scalars=layer(self.scalars.weight, self.scalars.bias),
            vectors=layer(self.vector_filters()),
            gates=layer(self.gates.weight, self.gates.bias),
            projections=layer(self.projections.weight),
            blocks=[layer(block.weight, block.bias) for block in blocks],
            head=layer(self.head.weight[:2], self.head.bias[:2]),
        )


def _example(clip: Clip) -> tuple[Array, Array]:
    """The network's input, and for each tick its four targets and their weights.

    The input ends in zeros, as it does when a gap cuts the look-ahead short.
    """
    rows = TrunkObserver().process(clip.frames, Attitude().process(clip.frames))
    rows = np.pad(rows, ((0, ROWS_PER_TICK * LAG_TICKS), (0, 0)))
    time_s = TICK_S * (np.arange(_TICKS) + 1 - LAG_TICKS)
    labelled = clip.labelled[np.round(time_s / FRAME_S).astype(int).clip(0, CLIP_FRAMES - 1)]
    nearest = np.abs(time_s[:, None] - clip.contacts_s).argmin(axis=1)
    off_s = time_s - clip.contacts_s[nearest]
    contact, near = (np.exp(-0.5 * (off_s / sd_s) ** 2) for sd_s in (_CONTACT_SD_S, _SIDE_SD_S))
    before = (clip.contacts_s.searchsorted(time_s) - 1).clip(0, len(clip.contacts_s) - 2)
    step_s = np.diff(clip.contacts_s)[before]
    share = (time_s - clip.contacts_s[before]) / np.maximum(step_s, FRAME_S)
    angle = np.pi * (share + clip.is_left[before])
    in_step = (share >= 0) & (share <= 1) & (step_s < 4)
    targets = contact, clip.is_left[nearest], in_step * np.cos(angle), in_step * np.sin(angle)
    weights = np.array((np.ones(_TICKS), 0.3 * near)) * labelled * (time_s > 0)
    return rows.T.astype("f4"), np.vstack((*targets, *weights)).astype("f4")


def examples(clips: Iterable[Clip]) -> tuple[Tensor, Tensor]:
    inputs, targets = (torch.from_numpy(np.array(part)) for part in zip(*map(_example, clips), strict=True))
    return inputs, targets


def train(inputs: Tensor, targets: Tensor, batches: int, seed: int = 0) -> Network:
    torch.manual_seed(seed)
    model = Network()
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, batches, pct_start=0.1)
    for _ in range(batches):
        chosen = torch.randint(len(inputs), (_BATCH,))
        with torch.autocast("cpu", enabled=torch.backends.cpu.get_cpu_capability() == "AVX512"):
            found = model(inputs[chosen])
        wanted, weights = targets[chosen].split(4, 1)
        loss = functional.binary_cross_entropy_with_logits(found[:, :2], wanted[:, :2], weights)
        loss += 0.1 * (weights[:, :1] * (found[:, 2:] - wanted[:, 2:]) ** 2).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 0.5)
        optimiser.step()
        schedule.step()
    return model.eval()
