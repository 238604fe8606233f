"""The sawtooth electrograms of Ghrissi et al. (2020), and their Monte Carlo experiments on VAVp. See docs/vavp.md."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.dispersion.vavp import describe
from egmlab.simulation._checks import check_whole_number

__all__ = [
    "delay_and_fractionation_experiment",
    "delay_experiment",
    "draw_figures",
    "fractionation_experiment",
    "kurtosis_table",
    "site",
]

_LEADS = 10
_CYCLES = 10
_CYCLE = 250  # samples, at 1 kHz
_ACTIVATION = 20
_DELAY = 88  # 35% of the cycle, so that three leads span 70%
_DELAYED = range(1, _LEADS)


def site(
    degrees: int | Sequence[int] | NDArray[np.int64] = 1, *, delayed: int = 0, delay: int = _DELAY
) -> NDArray[np.float64]:
    """10 leads x 2,500 samples.

    `degrees` is the number of teeth in an activation, 1 to 19, for all leads or for each. Leads 1 to `delayed` each
    follow the lead before by `delay` samples; a negative delay gives the opposite slope.
    """
    teeth = np.asarray(degrees)
    if teeth.shape not in {(), (_LEADS,)} or not np.isin(teeth, range(1, _ACTIVATION)).all():
        raise ValueError(f"`degrees` must be a whole number from 1 to 19, or ten of them, but is {degrees!r}.")
    if delayed not in range(_LEADS):
        raise ValueError(f"`delayed` must be a whole number from 0 to 9, but is {delayed!r}.")
    if not float(delay).is_integer():
        raise ValueError(f"`delay` must be a whole number of samples, but is {delay!r}.")

    # In integers, since a floating-point sawtooth can land on the wrong side of a jump.
    shapes = np.outer(np.r_[1, np.broadcast_to(teeth, _LEADS)], range(_ACTIVATION)) % _ACTIVATION / 10 - 1
    energies = (shapes**2).sum(axis=1, keepdims=True)
    cycles = np.zeros((_LEADS, _CYCLE))
    cycles[:, :_ACTIVATION] = (shapes * np.sqrt(energies[0] / energies))[1:]
    for lead in range(1, int(delayed) + 1):
        cycles[lead] = np.roll(cycles[lead], lead * int(delay))
    return np.tile(cycles, _CYCLES)


def kurtosis_table() -> pd.DataFrame:
    """VAVp's mean, skewness and excess kurtosis with 0 to 9 leads delayed by 35% of the cycle, and no fractionation."""
    rows = [(delayed, describe(site(delayed=delayed))) for delayed in range(_LEADS)]
    return pd.DataFrame(
        [(delayed, found.mean_mv, found.skewness, found.kurtosis) for delayed, found in rows],
        columns=["delayed", "mean", "skewness", "kurtosis"],
    )


def delay_experiment(delays: Iterable[int] = (40, 70, 100)) -> pd.DataFrame:
    """The first experiment: 1 to 9 delayed leads, for each delay in samples. Nothing in it is random."""
    return pd.DataFrame(
        {"delay": delay, "delayed": delayed, **_summary([site(delayed=delayed, delay=delay)])}
        for delay in delays
        for delayed in _DELAYED
    )


def delay_and_fractionation_experiment(*, seed: int = 0, runs: int = 100) -> pd.DataFrame:
    """The second: 1 to 9 delayed leads, while a random number of random leads has degree 8, or 16."""
    rng = _generator(seed, runs, 2)

    def draw(degree: int, delayed: int) -> NDArray[np.float64]:
        return site(np.where(rng.permutation(_LEADS) < rng.integers(1, _LEADS + 1), degree, 1), delayed=delayed)

    return pd.DataFrame(
        {"degree": degree, "delayed": delayed, **_summary(draw(degree, delayed) for _ in range(runs))}
        for degree in (8, 16)
        for delayed in _DELAYED
    )


def fractionation_experiment(*, seed: int = 0, runs: int = 100) -> pd.DataFrame:
    """The third: 1 to 10 fractionated leads, with degrees drawn from 1 to 6, 12 or 19, and no delay."""
    rng = _generator(seed, runs, 3)

    def draw(highest: int, count: int) -> NDArray[np.float64]:
        return site(np.where(np.arange(_LEADS) < count, rng.integers(1, highest + 1, _LEADS), 1))

    return pd.DataFrame(
        {"highest_degree": highest, "fractionated": count, **_summary(draw(highest, count) for _ in range(runs))}
        for highest in (6, 12, 19)
        for count in range(1, _LEADS + 1)
    )


def draw_figures(out: str | os.PathLike[str], *, seed: int = 0, runs: int = 100) -> list[Path]:
    """Write the paper's figures 4 and 5, the kurtosis table and each experiment's numbers into the folder `out`."""
    from egmlab.simulation._sawtooth_figures import figure_4, figure_5

    combined = delay_and_fractionation_experiment(seed=seed, runs=runs)
    fractionation = fractionation_experiment(seed=seed, runs=runs)
    delay, table = delay_experiment(), kurtosis_table()
    figures = {"figure-4.png": figure_4(table, delay, combined, runs), "figure-5.png": figure_5(fractionation, runs)}
    tables = {
        "kurtosis.csv": table,
        "delay.csv": delay,
        "delay-and-fractionation.csv": combined,
        "fractionation.csv": fractionation,
    }
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / name, dpi=150)
    for name, numbers in tables.items():
        numbers.to_csv(folder / name, index=False, float_format="%.6f")
    return [folder / name for name in [*figures, *tables]]


def _generator(seed: int, runs: int, experiment: int) -> np.random.Generator:
    check_whole_number("seed", seed, 0)
    check_whole_number("runs", runs, 1)
    return np.random.default_rng([seed, experiment])


def _summary(sites: Iterable[NDArray[np.float64]]) -> dict[str, float]:
    """The mean and standard deviation over the draws. One draw has no deviation."""
    draws = np.array([(found.skewness, found.kurtosis) for found in map(describe, sites)])
    means = draws.mean(axis=0)
    deviations = draws.std(axis=0, ddof=1) if len(draws) > 1 else np.full(2, np.nan)
    return {"skewness": means[0], "skewness_sd": deviations[0], "kurtosis": means[1], "kurtosis_sd": deviations[1]}
