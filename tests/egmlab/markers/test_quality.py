import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from egmlab import markers

T = np.arange(2500) / 1000
NOISE = np.random.default_rng(0).normal(0, 0.005, len(T))
QRS_S = [0.3, 0.95, 1.8, 2.3]


def train(times_s, width_s=0.004):
    u = np.clip((T - np.asarray(times_s)[:, None]) / width_s, -20, 20)
    return (u * np.exp(-u * u / 2)).sum(axis=0) + NOISE


GOOD = train(np.arange(0.1, 2.5, 0.2))


@pytest.mark.parametrize(
    ("quality", "x", "arguments"),
    [
        ("ok", GOOD, {"surface": train(QRS_S, 0.015), "limits": [(-5, 5)]}),
        ("ok", np.where(np.abs(T - 1) < 0.002, np.nan, GOOD), {}),
        ("flat", np.full(2500, 0.3), {}),
        ("flat", np.where(T < 1, GOOD, 0), {}),
        ("saturated", GOOD.clip(-0.4, 0.4), {}),
        ("saturated", GOOD, {"limits": [(-0.5, 0.5)]}),
        ("mains_noise", GOOD + 0.1 * np.sin(2 * np.pi * 50.1 * T), {}),
        ("mains_noise", GOOD + 0.1 * np.sin(2 * np.pi * 60 * T), {}),
        ("too_weak", GOOD / 50, {}),
        ("too_weak", 20 * NOISE + np.sin(3 * T), {}),
        ("too_weak", 1000 * NOISE, {}),
        ("far_field", train(QRS_S, 0.015), {}),
        ("far_field", train(QRS_S) + GOOD / 10, {"surface": train(QRS_S, 0.015)}),
        ("gaps", np.where(np.abs(T - 1) < 0.1, np.nan, GOOD), {}),
        ("gaps", np.full(2500, np.inf), {}),
        ("too_short", GOOD[:3], {}),
        ("too_short", [], {}),
        ("low_rate", GOOD, {"fs": 100}),
    ],
)
def test_verdicts(quality, x, arguments):
    row = markers.compute(x, **{"fs": 1000, **arguments}).iloc[0]
    assert row.quality == quality
    assert np.isnan(row.icl) == (quality in ("flat", "gaps", "too_short", "low_rate"))


def test_a_rhythm_below_the_band_is_not_reported_at_a_harmonic():
    slow = train(np.arange(0.1, 2.5, 0.5))
    assert np.isnan(markers.compute(slow, 1000).df_hz[0])
    assert markers.compute(slow, 1000, settings=markers.Settings(df_min_hz=1)).df_hz[0] == pytest.approx(2, abs=0.05)


@given(arrays(float, st.tuples(st.integers(1, 2), st.sampled_from([0, 3, 200, 513]))))
def test_any_content_is_safe(signals):
    table = markers.compute(signals, 200, surface=signals)
    assert table.quality.isin(markers.QUALITIES).all()
    assert not np.isinf(table[list(markers.MARKERS)]).any(axis=None)
    assert markers.denoise(signals, 200).shape == signals.shape
    assert (np.diff(markers.activations(signals[0], 200)) > 0).all()
    assert markers.deflections(signals[0], 200).intervals.shape[1] == 2


@given(st.floats(0.5, 50), st.sampled_from([-1, 1]), st.floats(-5, 5))
def test_gain_polarity_and_offset_change_only_what_depends_on_voltage(gain, sign, offset):
    free = [name for name, marker in markers.MARKERS.items() if not marker.depends_on_voltage]
    before, after = markers.compute([GOOD, sign * gain * GOOD + offset], 1000)[free].to_numpy()
    assert after == pytest.approx(before, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fs": 0}, "fs must"),
        ({"fs": np.nan}, "fs must"),
        ({"signals": np.zeros((2, 2, 2))}, "shape"),
        ({"signals": [[1], [1, 2]]}, "equal length"),
        ({"signals": np.zeros(1_000_001)}, "limit"),
        ({"surface": np.zeros(5)}, "surface has 5"),
        ({"limits": [None, None]}, "2 entries"),
        ({"limits": [(1, -1)]}, "low below high"),
        ({"settings": {}}, "settings must"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        markers.compute(**{"signals": GOOD, "fs": 1000, **arguments})


@pytest.mark.parametrize(("name", "value"), [("denoise", 1), ("sampen_m", 2.5), ("weak_mv", np.nan), ("df_min_hz", 16)])
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        markers.Settings(**{name: value})


def test_settings_survive_json():
    settings = markers.Settings(icl_min_ms=np.int64(60))
    assert markers.Settings(**json.loads(json.dumps(dataclasses.asdict(settings)))) == settings


def test_importing_is_cheap():
    code = "import sys, egmlab.markers, egmlab.dispersion; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
