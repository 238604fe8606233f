"""The residual network of Chen et al. At width 64 it is as published; every layer scales with the width."""

import torch
from torch import nn

from egmlab.learning._recipe import Settings

_KERNEL = 16
_SLOPE = 0.3
_DROPOUT = 0.2


class _Conv(nn.Conv1d):
    """Same padding, as Keras does it: the odd sample goes on the right."""

    def __init__(self, inputs: int, outputs: int, length: int, stride: int = 1) -> None:
        super().__init__(inputs, outputs, _KERNEL, stride)
        missing = (-(-length // stride) - 1) * stride + _KERNEL - length
        self.margins = missing // 2, missing - missing // 2

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return super().forward(nn.functional.pad(x, self.margins))


def _activated(channels: int) -> list[nn.Module]:
    return [nn.BatchNorm1d(channels), nn.LeakyReLU(_SLOPE)]


def _unit(inputs: int, outputs: int, length: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(*_activated(inputs), nn.Dropout1d(_DROPOUT), _Conv(inputs, outputs, length, stride))


class _Residual(nn.Module):
    def __init__(self, body: nn.Module, shortcut: nn.Module) -> None:
        super().__init__()
        self.body, self.shortcut = body, shortcut

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.body(x) + self.shortcut(x)


def _block(inputs: int, outputs: int, length: int, stride: int = 1) -> nn.Module:
    body = nn.Sequential(_unit(inputs, outputs, length, stride), _unit(outputs, outputs, -(-length // stride)))
    if stride > 1:
        return _Residual(body, nn.Conv1d(inputs, outputs, 1, stride))
    return _Residual(body, nn.ZeroPad2d((0, 0, 0, outputs - inputs)) if outputs > inputs else nn.Identity())


def _branch(length: int, width: int, stages: int) -> nn.Sequential:
    layers = [_Conv(1, width, length), *_activated(width), _Conv(width, width, length)]
    layers.append(_Residual(_unit(width, width, length), nn.Identity()))
    for stage in range(1, stages + 1):
        channels = width * stage
        layers += [_block(inputs, channels, length) for inputs in (max(width, channels - width), channels, channels)]
        layers.append(_block(channels, channels, length, stride=2))
        length = -(-length // 2)
    return nn.Sequential(*layers)


def _lstm(inputs: int, units: int) -> nn.LSTM:
    """Started as Keras starts it, with one bias for each gate and the forget gate open."""
    lstm = nn.LSTM(inputs, units, num_layers=3, batch_first=True)
    for name, values in lstm.named_parameters():
        if name.startswith("weight_ih"):
            nn.init.xavier_uniform_(values)
        elif name.startswith("weight_hh"):
            nn.init.orthogonal_(values)
        elif name.startswith("bias_ih"):
            nn.init.ones_(nn.init.zeros_(values)[units : 2 * units])
        else:
            nn.init.zeros_(values).requires_grad_(False)
    return lstm


class CnnLstm(nn.Module):
    """Takes batch x branches x samples: the signal, and perhaps its spectrum."""

    def __init__(self, shape: tuple[int, ...], classes: int, settings: Settings) -> None:
        super().__init__()
        width, stages, branches = settings["width"], settings["stages"], 1 if settings["fft"] == "off" else 2
        channels = branches * width * stages
        self.branches = nn.ModuleList(_branch(shape[1], width, stages) for _ in range(branches))
        self.joined = nn.Sequential(*_activated(channels))
        self.lstm = _lstm(channels, 2 * width) if settings["lstm"] else None
        self.head = nn.Sequential(
            nn.Dropout(_DROPOUT),
            nn.Linear(channels if self.lstm is None else 2 * width, 4 * width),
            nn.LeakyReLU(_SLOPE),
            nn.Dropout(_DROPOUT),
            nn.Linear(4 * width, classes),
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        steps = self.joined(torch.cat([branch(x[:, at : at + 1]) for at, branch in enumerate(self.branches)], dim=1))
        return self.head(steps.mean(dim=2) if self.lstm is None else self.lstm(steps.transpose(1, 2))[0][:, -1])
