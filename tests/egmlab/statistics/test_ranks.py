import math

import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from scipy import stats
from statsmodels.stats.multitest import multipletests

from egmlab import statistics

ROWS = [(g, i) for g, size in ((1, 6), (2, 7), (3, 8)) for i in range(1, size + 1)]
GROUP = np.array([g for g, _ in ROWS])
X = np.array([(3 * i + 2 * g) % 7 + 2 * g for g, i in ROWS])
Y = np.array([(5 * i + g) % 6 + g * (g - 1) for g, i in ROWS])


def tied(seed):
    rng = np.random.default_rng(seed)
    groups = rng.integers(4, size=120)
    return rng.poisson(3 + groups).astype(float), groups, rng.integers(7, size=120)


def test_the_vectors():
    kruskal, mann = statistics.kruskal_wallis(X, GROUP), statistics.mann_whitney(X[GROUP == 1], X[GROUP == 3])
    assert (kruskal.statistic, kruskal.p, mann.statistic, mann.p) == pytest.approx(
        (6.871689, 0.032198, 5, 0.016206), abs=5e-7
    )
    pairs = statistics.dunn(X, GROUP)
    assert list(pairs) == [(1, 2), (1, 3), (2, 3)]
    assert [pair.statistic for pair in pairs.values()] == pytest.approx([-1.194492, -2.604113, -1.433347], abs=5e-7)
    assert [pair.p for pair in pairs.values()] == pytest.approx([0.696857, 0.027634, 0.455276], abs=5e-7)
    manova = statistics.munzel_brunner(np.column_stack([X, Y]), GROUP)
    assert (manova.statistic, manova.df) == pytest.approx((9.542936, 3.126500), abs=5e-7)
    assert manova.p == pytest.approx(1.7726e-6, abs=5e-11)


def test_the_manova_of_one_variable_and_two_groups_is_welchs_t_squared_on_the_ranks():
    x, group = X[GROUP != 2], GROUP[GROUP != 2]
    ranks, found = stats.rankdata(x), statistics.munzel_brunner(x, group)
    welch = stats.ttest_ind(ranks[group == 1], ranks[group == 3], equal_var=False).statistic
    assert (found.statistic, found.statistic, found.df) == pytest.approx((10.880182, welch**2, 1), abs=5e-7)


@pytest.mark.parametrize("seed", range(3))
def test_tests_and_effects_equal_other_libraries_with_ties_and_missing_values(seed):
    values, groups, patients = tied(seed)
    gappy = np.r_[values, np.nan], np.r_[groups, 0]
    expected = stats.kruskal(*(values[groups == g] for g in range(4)))
    found = statistics.kruskal_wallis(*gappy)
    assert (found.statistic, found.p) == pytest.approx(tuple(expected))
    assert statistics.epsilon_squared(*gappy, np.r_[patients, 0]).value == pytest.approx(expected.statistic / 119)
    table = scikit_posthocs.posthoc_dunn(pd.DataFrame({"v": values, "g": groups}), "v", "g", "bonferroni")
    deltas = statistics.cliffs_delta(values, groups, patients)
    for (a, b), pair in statistics.dunn(*gappy).items():
        assert pair.p == pytest.approx(table.loc[a, b])
        assert deltas[a, b].value == pytest.approx(np.sign(values[groups == a][:, None] - values[groups == b]).mean())
    p = np.random.default_rng(seed).random(9) ** 3
    assert statistics.holm([*p, math.nan]) == pytest.approx(
        [*multipletests(p, method="holm")[1], math.nan], nan_ok=True
    )


@pytest.mark.parametrize(
    ("a", "b"), [([51, 51, 51, 51], [54, 55]), ([1, 2, 2, 5, 7], [2, 5, 8, 8, 9, 9]), ([3, 9], [1, 4])]
)
def test_the_exact_p_is_that_of_every_permutation(a, b):
    expected = stats.mannwhitneyu(a, b, method=stats.PermutationMethod()).pvalue
    assert statistics.mann_whitney(a, b, exact=True).p == pytest.approx(expected)


def test_the_interval_is_a_jackknife_over_patients():
    values, groups, patients = tied(5)

    def delta(kept):
        return np.sign(values[kept & (groups == 0)][:, None] - values[kept & (groups == 1)]).mean()

    value, others = delta(patients >= 0), np.array([delta(patients != patient) for patient in range(7)])
    half = stats.t.ppf(0.975, 6) * np.sqrt(6 / 7 * ((others - others.mean()) ** 2).sum()) / (1 - value**2)
    found = statistics.cliffs_delta(values, groups, patients)[0, 1]
    assert [found.low, found.high] == pytest.approx(np.tanh(np.arctanh(value) + np.array([-half, half])))


def test_where_patients_differ_the_interval_holds_and_the_test_of_signals_does_not():
    """There is no true effect. But each patient has a level of their own, and their own mix of the two groups."""
    rng, covered, rejected = np.random.default_rng(0), [], []
    patients = np.repeat(np.arange(11), 90)
    for _ in range(300):
        groups = rng.random(990) < rng.beta(2, 2, 11)[patients]
        values = rng.normal(size=11)[patients] + rng.normal(size=990)
        [effect] = statistics.cliffs_delta(values, groups, patients).values()
        covered.append(effect.low <= 0 <= effect.high)
        rejected.append(statistics.mann_whitney(values[groups], values[~groups]).p < 0.05)
    assert 0.92 <= np.mean(covered) <= 0.99
    assert np.mean(rejected) > 0.4


@pytest.mark.parametrize(("m", "n"), [(4, 4), (5, 9), (20, 13), (60, 55)])
def test_the_shifts_interval_ends_where_mann_whitney_starts_to_reject(m, n):
    rng = np.random.default_rng(m)
    a, b = rng.normal(1, 1, m), rng.normal(0, 1, n)
    found = statistics.hodges_lehmann(a, b)
    assert found.value == np.median([x - y for x in a for y in b])
    shifts = [found.low - 1e-9, found.low + 1e-9, found.high - 1e-9, found.high + 1e-9]
    tests = [stats.mannwhitneyu(a - shift, b, method="exact" if m < 50 else "asymptotic") for shift in shifts]
    assert [test.pvalue <= 0.05 for test in tests] == [True, False, False, True]


def test_what_is_undefined_is_nan():
    same, groups = np.ones(6), [0, 0, 0, 1, 1, 1]
    undefined = [
        statistics.kruskal_wallis(same, groups).p,
        statistics.kruskal_wallis([], []).p,
        statistics.dunn(same, groups)[0, 1].p,
        statistics.munzel_brunner(same, groups).p,
        statistics.munzel_brunner([math.nan], [1]).p,
        statistics.mann_whitney([], [1]).p,
        statistics.epsilon_squared(same, groups, range(6)).value,
        statistics.hodges_lehmann([4, 5, 6], [1, 2, 3]).low,
        statistics.cliffs_delta([1, 3, 5, 2, 4, 6], groups, ["a", "b", "a", "b", "a", "b"])[0, 1].low,  # two patients
        statistics.cliffs_delta([1, 3, 5, 2, 4, 6], groups, ["a", "a", "a", "b", "c", "d"])[0, 1].low,  # a lone one
    ]
    assert np.isnan(undefined).all()
    with pytest.raises(ValueError, match="a patient for each row"):
        statistics.cliffs_delta(same, groups, [1])
