"""Makes the shipped timer from simulated patients. It learns activation times, and never sees a site's verdict."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn import functional

from egmlab.dispersion import _site, _timer
from egmlab.dispersion._catheters import paths
from egmlab.dispersion._detector import ranked_span
from egmlab.dispersion._folds import PHASES, folds
from egmlab.dispersion._likely import LONGEST_CYCLE_S
from egmlab.dispersion._made_sites import made_up, recorded_otherwise
from egmlab.dispersion._pulses import RATE_HZ
from egmlab.dispersion._runs import widest_run
from egmlab.markers._input import Floats
from egmlab.simulation._patient import FS
from egmlab.simulation._survey import survey

# Seeds below 20 are for choosing settings, and those from 1000 for scoring.
_SEEDS = range(20, 71)
_PATIENTS = tuple(number for number in range(1, 36) if number % 6)  # sinus rhythm has too few cycles for the timer
_SITES, _STEPS, _BATCH, _RATE, _DECAY = 50, 30_000, 32, 4e-3, 0.03
_LEAST_SPAN = 0.3  # a little less than the timer is asked about


class _Example(NamedTuple):
    inputs: NDArray[np.float16]
    shares: Floats  # of the cycle, at which the wave passes each bipole; NaN if it does not


def train(tell: Callable[[str], None]) -> dict[str, Floats]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        examples = [each for found in pool.map(_examples, product(_SEEDS, _PATIENTS)) for each in found]
    tell(f"{len(examples):,} simulated sites")
    return _fit(examples, _STEPS, tell)


def _examples(patient: tuple[int, int]) -> list[_Example]:
    """The patient's sites, some without their ECG or through other filters, and a made-up site from every fourth."""
    seed, number = patient
    rng, found = np.random.default_rng(patient), []
    for site in survey(number=number, sites=_SITES, seed=seed):
        bipoles, fs = recorded_otherwise(site.bipoles, rng) if site.index % 10 == 0 else (site.bipoles, FS)
        leads = site.surface[[0, 1, 6]] if site.index % 5 else None
        found.append(_example(bipoles, fs, list(site.activations_ms), leads))
        if site.index % 4 == 0:
            made, times_ms = made_up(site, rng)
            bipoles, fs = recorded_otherwise(made, rng) if rng.random() < 0.4 else (made, FS)
            found.append(_example(bipoles, fs, times_ms, None))
    return [each for each in found if each]


def _example(bipoles: Floats, fs: float, times_ms: list[Floats], leads: Floats | None) -> _Example | None:
    """None for a site that the rules would judge alone."""
    site = _site.measured(bipoles, fs, leads)
    if site is None or site.clock is None or site.cycle > LONGEST_CYCLE_S * RATE_HZ:
        return None
    run = widest_run(paths(None, None, len(bipoles)), site.trains, site.cycle)
    if not run.rows or ranked_span(run.span, run.lenient_span) <= _LEAST_SPAN:
        return None
    found = np.array([site.clock.phase(train) for train in site.trains])
    true = np.array([site.clock.phase(times * RATE_HZ / 1000) for times in times_ms])
    inputs = folds(site, site.clock, found).astype(np.float16)
    return _Example(inputs, np.where(true == 0, np.nan, np.angle(true) / (2 * np.pi)))


def _fit(examples: list[_Example], steps: int, tell: Callable[[str], None]) -> dict[str, Floats]:
    inputs, shares = map(np.array, zip(*examples, strict=True))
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
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min((step + 1) / (0.02 * steps), 1 - step / steps))
        for each in optimizers
    ]
    losses = []
    for step, batch in enumerate(_batches(len(examples), steps)):
        later = step % (PHASES // _timer.BINS)  # by part of a bin, which the network does not treat alike by its form
        found = _timer.timing(weights, torch.from_numpy(inputs[batch]).float().roll(later, 2), torch)
        loss = _loss(found, torch.from_numpy(shares[batch]).float() + later / PHASES)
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


def _batches(examples: int, steps: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    rounds = [rng.permutation(examples) for _ in range(steps * _BATCH // examples + 1)]
    return np.concatenate(rounds)[: steps * _BATCH].reshape(steps, _BATCH)


def _loss(found: _timer.Timing, shares: torch.Tensor) -> torch.Tensor:
    """The negative log likelihood of the true times, and of there being none."""
    blocked = shares.isnan()
    errors = (((shares.nan_to_num()[..., None] - found.centres + 0.5) % 1 - 0.5) / found.scales).abs()
    density = found.logits.log_softmax(-1) - errors - 2 * functional.softplus(-errors) - found.scales.log()
    of_times = -(density.logsumexp(-1) * ~blocked).mean()
    return of_times + functional.binary_cross_entropy_with_logits(found.blocked, blocked.float())
