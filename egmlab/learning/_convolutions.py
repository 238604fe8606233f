"""Quicker forms of `Conv2d(1, n, kernel)` without padding or stride. They have its weights, and give its outputs."""

from typing import Any

import torch
from torch import nn

_FFT_BLOCK = 512  # torch's FFT is quickest on lengths that are rich in twos


class PatchConv2d(nn.Conv2d):
    """For a small kernel: one matrix product, whose result already lies in the order that pooling wants."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if torch.onnx.is_in_onnx_export():
            return super().forward(x)
        height, width = self.kernel_size
        patches = x[:, 0].unfold(1, height, 1).unfold(2, width, 1).flatten(3)
        return nn.functional.linear(patches, self.weight.flatten(1), self.bias).permute(0, 3, 1, 2)


class FftConv2d(nn.Conv2d):
    """For a wide kernel: by the FFT along time, so that the cost does not grow with the width."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if torch.onnx.is_in_onnx_export():
            return super().forward(x)
        # Mixed precision would be wrong here: a half-precision FFT takes only powers of two.
        return _Correlation.apply(x[:, 0].detach().to(self.weight.dtype), self.weight, self.bias)


class _Correlation(torch.autograd.Function):
    """The gradient is written out, since autograd's makes many large copies. A first layer needs none for its input."""

    @staticmethod
    def forward(ctx: Any, x: torch.Tensor, weight: torch.Tensor, bias: torch.Tensor) -> torch.Tensor:
        filters, _, leads, reach = ctx.shape = weight.shape
        rows, columns = x.shape[1] - leads + 1, x.shape[2] - reach + 1
        ctx.length = length = -(-x.shape[2] // _FFT_BLOCK) * _FFT_BLOCK
        signals = torch.fft.rfft(x, length)[:, None]  # batch, 1, lead, frequency
        kernel = torch.fft.rfft(weight.transpose(1, 2), length).conj_physical()  # filter, lead, 1, frequency
        ctx.save_for_backward(signals)
        found = x.new_empty(len(x), rows, columns, filters).permute(0, 3, 1, 2)
        for signal, out in zip(_in_turn(signals), _in_turn(found), strict=True):
            product = signal[:, :, :rows] * kernel[:, 0]
            for lead in range(1, leads):
                product.addcmul_(signal[:, :, lead : lead + rows], kernel[:, lead])
            out.copy_(torch.fft.irfft(product, length)[..., :columns])
        return found.add_(bias[:, None, None])

    @staticmethod
    def backward(ctx: Any, gradients: torch.Tensor) -> tuple[None, torch.Tensor, torch.Tensor]:
        (signals,), (filters, _, leads, reach) = ctx.saved_tensors, ctx.shape
        rows, columns = gradients.shape[2:]
        total, bias = signals.new_zeros(filters, leads, signals.shape[3]), gradients.new_zeros(filters)
        padded = gradients.new_zeros(*_in_turn(gradients)[0].shape[:3], ctx.length)
        for signal, gradient in zip(_in_turn(signals.conj_physical()), _in_turn(gradients), strict=True):
            padded[..., :columns] = gradient
            spectrum = torch.fft.rfft(padded)
            bias += spectrum[..., 0].real.sum(dim=(0, 2))
            for row in range(rows):
                total += (spectrum[:, :, row, None] * signal[:, :, row : row + leads]).sum(dim=0)
        return None, torch.fft.irfft(total.conj_physical(), ctx.length)[:, None, :, :reach], bias


def _in_turn(batch: torch.Tensor) -> tuple[torch.Tensor, ...]:
    """On the CPU one example at a time, which stays in the cache."""
    return batch.split(1 if batch.device.type == "cpu" else len(batch))
