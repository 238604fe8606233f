"""A convolution whose cost does not grow with the width of its kernel."""

import torch
from scipy.fft import next_fast_len
from torch import nn


class FftConv2d(nn.Conv2d):
    """`Conv2d(1, n, kernel)` without padding or stride: the same weights and outputs, by the FFT along time."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if torch.onnx.is_in_onnx_export():
            return super().forward(x)
        leads, reach = self.kernel_size
        length = next_fast_len(x.shape[-1], real=True)
        # Mixed precision would be wrong here: a half-precision FFT takes only powers of two.
        signal = torch.fft.rfft(x[:, 0].float(), length).unfold(1, leads, 1)  # batch, row, frequency, lead
        kernel = torch.fft.rfft(self.weight[:, 0], length).conj()  # filter, lead, frequency
        product = torch.einsum("brfl,olf->borf", signal, kernel)
        found = torch.fft.irfft(product, length)[..., : x.shape[-1] - reach + 1]
        return found if self.bias is None else found + self.bias[:, None, None]
