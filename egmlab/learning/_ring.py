"""Our network for sites. It judges every run of neighbouring bipoles, in both directions, and answers by the best.

Dispersion is a sum of delays along a run, so a run is described by the sum and by the weakest of its links. Turning
the catheter, or numbering it the other way round, cannot change the answer.
"""

import torch
from torch import nn

from egmlab.learning._recipe import Settings
from egmlab.learning._ring_layout import DELAY, FEATURES, LAGS, LONGEST_RUN, REACH, STEADY

_WIDTH = 8
_DELAY_SCALE = 4.0
_NO_RUN = -1e4


class RingNetwork(nn.Module):
    def __init__(self, shape: tuple[int, ...], classes: int, settings: Settings) -> None:
        super().__init__()
        self.link = nn.Sequential(nn.Linear(FEATURES - 1, 24), nn.ReLU(), nn.Linear(24, _WIDTH - 1))
        self.run = nn.Sequential(nn.Linear(2 * _WIDTH, 16), nn.ReLU(), nn.Linear(16, classes))
        self.without_run = nn.Parameter(torch.zeros(classes))

    def forward(self, chain: torch.Tensor) -> torch.Tensor:
        lags, delay, steady = chain[..., :LAGS], _DELAY_SCALE * chain[..., DELAY : DELAY + 1], chain[..., STEADY:]
        both = torch.stack([torch.cat([lags, delay, steady], 2), torch.cat([lags.flip(2), -delay, steady], 2)], 1)
        links = torch.cat([self.link(both), both[..., LAGS : LAGS + 1]], 3)  # batch, direction, link, width
        reach = chain[:, None, :, REACH : REACH + 1]

        total, weakest, shortest = links, links, reach
        runs, possible = [], []
        for more in range(1, LONGEST_RUN):
            total = total[:, :, :-1] + links[:, :, more:]
            weakest = torch.minimum(weakest[:, :, :-1], links[:, :, more:])
            shortest = torch.minimum(shortest[:, :, :-1], reach[:, :, more:])
            runs.append(torch.cat([total, weakest], 3))
            possible.append(shortest > more)
        real = torch.cat(possible, 2)
        best = torch.where(real, self.run(torch.cat(runs, 2)), _NO_RUN).amax(dim=(1, 2))
        # Such sites are few and their answer has no other weights, so it must move faster than the rest.
        return torch.where(best > _NO_RUN, best, 10 * self.without_run)
