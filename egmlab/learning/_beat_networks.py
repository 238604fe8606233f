"""The networks for beats. Each gives logits."""

from typing import Any

import torch
from torch import nn
from torch.nn.functional import embedding_bag, pad

from egmlab.beats._model import HIDDEN
from egmlab.learning._networks import Shape, _ChannelsLast
from egmlab.learning._recipe import Settings

# Filters, kernel, and whether pooling follows.
_ARRHYNET = ((16, 30, True), (32, 21, True), (64, 15, False), (128, 7, True), (256, 3, False))


class _GreatestResponse(torch.autograd.Function):
    """Each filter's greatest response to a beat's patches. Only that one patch has a gradient, so the backward pass
    adds up a few rows where a convolution's would multiply them all."""

    @staticmethod
    def forward(ctx: Any, patches: torch.Tensor, filters: torch.Tensor) -> torch.Tensor:
        greatest, place = (patches @ filters.T).max(dim=1)
        ctx.save_for_backward(patches, filters, place + patches.shape[1] * torch.arange(len(patches))[:, None])
        return greatest

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        (gradient,), (patches, filters, rows) = gradients, ctx.saved_tensors
        table = patches.flatten(end_dim=1)
        of_filters = embedding_bag(rows.T.contiguous(), table, mode="sum", per_sample_weights=gradient.T.contiguous())
        in_order, order = rows.flatten().sort(stable=True)
        starts, weights = torch.searchsorted(in_order, torch.arange(len(table))), gradient.flatten()[order]
        of_patches = embedding_bag(order % len(filters), filters, starts, mode="sum", per_sample_weights=weights)
        return of_patches.view_as(patches), of_filters


class _PooledConvolution(nn.Conv2d):
    """The last convolution, of kernel 3, with the pooling by two and the global pooling that follow it."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        length = x.shape[3] // 2 * 2
        if not (self.training and x.is_cpu):
            return super().forward(x)[..., :length].amax(dim=(2, 3))
        steps = pad(x[:, :, 0].transpose(1, 2), (0, 0, 1, 1))
        patches = torch.cat([steps[:, start : start + length] for start in range(3)], dim=2)
        return _GreatestResponse.apply(patches, self.weight[:, :, 0].transpose(1, 2).flatten(1)) + self.bias


def arrhynet(shape: Shape, classes: int, settings: Settings) -> nn.Module:
    """Pooling comes before ReLU: the same result, for less work."""
    layers: list[nn.Module] = [nn.Unflatten(1, (1, 1, shape[0])), nn.ZeroPad2d((0, 1, 0, 0))]  # for the even kernel
    channels = 1
    for filters, kernel, pools in _ARRHYNET:
        layers += [nn.Conv2d(channels, filters, (1, kernel), padding=(0, (kernel - 1) // 2)), _ChannelsLast()]
        layers += [nn.MaxPool2d((1, 2)), nn.ReLU()] if pools else [nn.ReLU()]
        channels = filters
    layers += [_PooledConvolution(channels, 512, (1, 3), padding=(0, 1)), nn.ReLU()]
    head = nn.Linear(512, 256), nn.ReLU(), nn.Linear(256, 64), nn.ReLU(), nn.Linear(64, classes)
    network = nn.Sequential(*layers, *head)
    for layer in network:
        if isinstance(layer, nn.Conv2d | nn.Linear) and layer.bias is not None:  # as Keras starts them
            nn.init.xavier_uniform_(layer.weight)
            nn.init.zeros_(layer.bias)
    return network


def context(shape: Shape, classes: int, settings: Settings) -> nn.Module:
    """As each member of the shipped model's second pass."""
    first, second = HIDDEN
    layers = nn.Linear(shape[0], first), nn.ReLU(), nn.Dropout(0.15), nn.Linear(first, second), nn.ReLU()
    return nn.Sequential(*layers, nn.Linear(second, classes))
