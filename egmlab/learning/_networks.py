"""The networks of Ghrissi et al. Each gives logits. Pooling comes before ReLU: the same result, for less work."""

import math

import torch
from torch import nn

from egmlab.learning._convolutions import FftConv2d, PatchConv2d
from egmlab.learning._recipe import Settings
from egmlab.learning._runtime import InPieces

Shape = tuple[int, ...]

_WIDE_KERNEL = 64  # samples, from which the FFT is quicker


class _AgainstZero(nn.Module):
    """One sigmoid unit, as two logits."""

    def forward(self, logit: torch.Tensor) -> torch.Tensor:
        return logit * logit.new_tensor([0, 1])


class _ChannelsLast(nn.Module):
    """Pooling is several times quicker on the CPU in this memory order."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x.contiguous(memory_format=torch.channels_last)


def logistic(shape: Shape, classes: int, settings: Settings) -> nn.Module:
    return nn.Sequential(nn.Flatten(), nn.Linear(math.prod(shape), classes))


def shallow_cnn(shape: Shape, classes: int, settings: Settings) -> nn.Module:
    flat = 32 * (shape[0] - 2)
    head = [nn.Linear(flat, 1), _AgainstZero()] if classes == 2 else [nn.Linear(flat, classes)]
    return nn.Sequential(
        nn.Unflatten(1, (1, shape[0])), nn.Conv1d(1, 32, 3), nn.ReLU(), nn.Dropout(0.2), nn.Flatten(), *head
    )


def cnn1d(shape: Shape, classes: int, settings: Settings) -> nn.Module:
    return nn.Sequential(
        nn.Unflatten(1, (1, 1, shape[0])),
        nn.Conv2d(1, 32, (1, 3)),
        _ChannelsLast(),
        nn.MaxPool2d((1, 2)),
        nn.ReLU(),
        nn.Flatten(),
        nn.Linear(32 * ((shape[0] - 2) // 2), classes),
    )


def lenet(shape: Shape, classes: int, settings: Settings, *, kernel: tuple[int, int]) -> nn.Module:
    height, width = (((size - reach + 1) // 2 - 2) // 2 for size, reach in zip(shape[1:], kernel, strict=True))
    return InPieces(
        (FftConv2d if kernel[1] >= _WIDE_KERNEL else PatchConv2d)(1, 32, kernel),
        _ChannelsLast(),
        nn.MaxPool2d(2),
        nn.ReLU(),
        nn.Conv2d(32, 16, 3),
        nn.MaxPool2d(2),
        nn.ReLU(),
        nn.Flatten(),
        nn.Linear(16 * height * width, 128),
        nn.ReLU(),
        nn.Linear(128, 64),
        nn.ReLU(),
        nn.Linear(64, classes),
    )
