"""Makes the shipped timer from simulated patients. It learns activation times, and never sees a site's verdict."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from egmlab import simulation
from egmlab.dispersion import _site, _timer
from egmlab.dispersion._made_sites import made_up
from egmlab.dispersion._pulses import RATE_HZ
from egmlab.markers._input import Floats

# Seeds below 20 are for choosing settings, and those from 1000 for scoring.
_SEEDS = range(20, 44)
_PATIENTS = tuple(number for number in range(1, 36) if number % 6)  # sinus rhythm has too few cycles for the timer
_SITES, _STEPS, _BATCH, _RATE, _DECAY = 60, 20_000, 16, 3e-3, 0.03
_FS = 1000.0
_CLOSE_SPAN, _CLOSE_CHANCE, _MADE_UP_CHANCE = 0.45, 6.0, 0.7  # sites near the threshold are drawn most


class _Example(NamedTuple):
    inputs: Floats
    shares: Floats  # of the cycle, at which the wave passes each bipole; NaN if it does not
    chance: float


def train(tell: Callable[[str], None]) -> dict[str, Floats]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        examples = [each for found in pool.map(_examples, product(_SEEDS, _PATIENTS)) for each in found]
    tell(f"{len(examples):,} simulated sites")
    return _fit(examples, _STEPS, tell)


def _examples(patient: tuple[int, int]) -> list[_Example]:
    """The patient's sites, some without their ECG, and a made-up site from the waves of every third."""
    seed, number = patient
    rng, found = np.random.default_rng(patient), []
    for site in simulation.simulate_sites(number=number, sites=_SITES, seed=seed):
        leads = site.surface[[0, 1, 6]] if site.index % 4 else None
        chance = _CLOSE_CHANCE if site.span > _CLOSE_SPAN else 1.0
        found.append(_example(site.bipoles, list(site.activations_ms), leads, chance))
        if site.index % 3 == 0:
            found.append(_example(*made_up(site, rng), None, _MADE_UP_CHANCE))
    return [each for each in found if each]


def _example(bipoles: Floats, times_ms: list[Floats], leads: Floats | None, chance: float) -> _Example | None:
    site = _site.measured(bipoles, _FS, leads)
    if site is None or site.clock is None:
        return None
    phases = np.array([site.clock.phase(times * RATE_HZ / 1000) for times in times_ms])
    inputs = _timer.inputs(site.pulses, site.floors, site.trains, site.clock, site.cycle)
    return _Example(inputs.astype(np.float16), np.where(phases == 0, np.nan, np.angle(phases) / (2 * np.pi)), chance)


def _fit(examples: list[_Example], steps: int, tell: Callable[[str], None]) -> dict[str, Floats]:
    inputs, shares, chance = map(np.array, zip(*examples, strict=True))
    torch.manual_seed(0)
    weights = {}
    for name, (fan_in, fan_out) in _timer.SHAPES.items():
        weights[name] = (0.5 * fan_in**-0.5 * torch.randn(fan_in, fan_out)).requires_grad_()
        weights[f"{name}.bias"] = torch.zeros(fan_out, requires_grad=True)
    hidden = [name for name, (_, fan_out) in _timer.SHAPES.items() if fan_out == _timer.WIDTH]
    optimizers = (
        torch.optim.Muon([weights[name] for name in hidden], _RATE, _DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW([each for name, each in weights.items() if name not in hidden], _RATE, weight_decay=_DECAY),
    )
    schedules = [
        torch.optim.lr_scheduler.OneCycleLR(each, _RATE, steps, pct_start=0.05, cycle_momentum=False)
        for each in optimizers
    ]
    losses = []
    for step, batch in enumerate(
        np.random.default_rng(0).choice(len(chance), (steps, _BATCH), p=chance / chance.sum())
    ):
        later = step % 2  # by half a bin, which the network does not treat alike by its form
        found = _timer.timing(weights, torch.from_numpy(inputs[batch]).float().roll(later, 2), torch)
        loss = _loss(found, torch.from_numpy(shares[batch]).float() + later / _timer.PHASES)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1)
        for optimizer, schedule in zip(optimizers, schedules, strict=True):
            optimizer.step()
            optimizer.zero_grad()
            schedule.step()
        losses.append(loss.item())
        if (step + 1) % max(1, steps // 10) == 0:
            tell(f"step {step + 1:,} of {steps:,}: loss {np.mean(losses):.3f}")
            losses.clear()
    return {name: each.detach().numpy() for name, each in weights.items()}


def _loss(found: _timer.Timing, shares: torch.Tensor) -> torch.Tensor:
    """The negative log likelihood of the true times, and of there being none."""
    blocked = shares.isnan()
    errors = (((shares.nan_to_num()[..., None] - found.centres + 0.5) % 1 - 0.5) / found.scales).abs()
    density = found.logits.log_softmax(-1) - errors - 2 * functional.softplus(-errors) - found.scales.log()
    of_times = -(density.logsumexp(-1) * ~blocked).mean()
    return of_times + functional.binary_cross_entropy_with_logits(found.blocked, blocked.float())
