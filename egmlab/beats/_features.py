"""What the classifier knows of a beat: its timing and its shape, against the patient's own normal beats.

Which beats are normal is itself a guess. So `Beats.features` takes the chances so far, and is called twice: with those
of a rule, and then with those of a first network. Nothing here depends on a lead's gain, polarity or place.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from egmlab.beats import _rhythm
from egmlab.beats._filters import around
from egmlab.beats._leads import RATE, Array, Piece
from egmlab.beats._rhythm import among, shifted
from egmlab.beats._shapes import AFTER, BEFORE, QRS, ST_T, Kin, centred, dot, levelled, norm, shapes

Features = dict[str, Array]

# A paced beat is its patient's usual one.
_AS_N_S_V = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1], [1, 0, 0]], float)


def as_table(features: Features) -> Array:
    return np.column_stack(list(features.values())).astype(np.float32)


class Beats:
    def __init__(self, piece: Piece, ticks: Array) -> None:
        self.shapes = found = shapes(piece, ticks)
        self._trust = found.trust
        self._steady_trust = np.sqrt(found.trust.mean(axis=0)).astype(np.float32)[:, None]
        self._qrs = centred(found.waves[..., QRS])
        self._kin = Kin(self._joined(self._qrs), 1.5)
        self._timing = _rhythm.of_intervals(found.pre)
        self._form = self._of_form()

    def features(self, probabilities: Array | None = None) -> Features:
        """Given a network's probabilities for N, S, V, F and Q, or else by the rule."""
        chances = self._by_rule() if probabilities is None else probabilities @ _AS_N_S_V
        normal = chances[:, 0] >= min(0.6, np.sort(chances[:, 0])[-max(2, len(chances) // 30)])
        weights = np.where(normal, chances[:, 0], 0).astype(np.float32) + 1e-6
        timing = self._timing | _rhythm.of_normal_rhythm(self.shapes.pre, normal)
        shape = self._against_normal(normal, weights)
        atrial, p_waves = self._of_p_wave(normal, weights, np.clip(shape["qrs_cosine"], 0, 1) ** 2)
        guess = {"guess_s": chances[:, 1], "guess_v": chances[:, 2]}
        features = timing | self._form | shape | atrial | guess
        for by in (-1, 1):
            names: tuple[str, ...] = ("qrs_distance", "width_ratio", "p_cosine", "guess_s", "guess_v")
            features |= {f"{name}_{by:+}": shifted(features[name], by) for name in names}
        for name in ("guess_s", "guess_v", "p_cosine"):
            features[f"{name}_near"] = uniform_filter1d(features[name], 7)
        features["guess_s_wide"] = uniform_filter1d(chances[:, 1], 61)
        names = ("pre_to_slowest", "p_cosine_usual", "slope_angle", *guess)
        features |= _rhythm.of_stretch(self.shapes.pre, {name: features[name] for name in names})
        kins = (
            ("kin", self._kin, ("pre", "pair_to_normal", "qrs_distance", "width_ratio", "p_cosine", *guess)),
            ("p_kin", Kin(self._joined(p_waves), 0.5), ("pre_to_normal_wide", "pause", "p_cosine", "guess_s")),
        )
        for prefix, kin, columns in kins:
            means = kin.mean(np.column_stack([features[name] for name in columns]))
            features |= {f"{prefix}_{name}": mean for name, mean in zip(columns, means.T, strict=True)}
            features[f"{prefix}_share"] = kin.share
        return features

    def _joined(self, waves: Array) -> Array:
        return (waves * self._steady_trust).reshape(len(waves), -1)

    def _pooled(self, by_lead: Array) -> Array:
        return (by_lead * self._trust).sum(axis=1)

    def _of_form(self) -> Features:
        wide = self.shapes.waves[..., BEFORE - 14 : BEFORE + 17]
        slope = np.diff(wide)
        energy = np.einsum("blt,bl->bt", slope**2, self._trust)
        share = np.sqrt(energy) + 1e-9
        share /= share.sum(axis=1, keepdims=True)
        ticks = np.arange(share.shape[1]) - 13.5
        size = norm(self._qrs)
        return {
            "width": np.log(share @ ticks**2) / 2,
            "skew": share @ ticks,
            "slowness": self._pooled(np.log(size / norm(slope))),
            "bluntness": self._pooled(np.log(norm(slope) / norm(np.diff(slope)))),
            "noise": np.log(self._pooled(self.shapes.noise) + 0.005),
            "loneliness": self._kin.loneliness,
            "doubt": 1 - self._trust.max(axis=1),
        }

    def _by_rule(self) -> Array:
        """The normal family is common, narrow and not early. Those unlike it are V; its early ones and runs are S."""
        timing = self._timing
        late = np.clip(np.nan_to_num(timing["pre"]), -0.4, 0.1) - 0.5 * np.clip(np.nan_to_num(timing["pause"]), 0, 0.6)
        merit = 4 * late - 2 * self._form["slowness"] - 2 * self._form["width"]
        points = self._joined(self._qrs)
        tried = self._kin.mean(points)[:: 1 + len(points) // 48]
        sizes = norm(tried)[:, None], norm(points)
        apart = np.sqrt(np.maximum(sizes[0] ** 2 + sizes[1] ** 2 - 2 * tried @ points.T, 0)) / (sizes[0] + sizes[1])
        members = np.exp(-((apart / 0.2) ** 2)) + 1e-9
        family = members[np.argmax(0.7 * np.log(members.mean(axis=1)) + members @ merit / members.sum(axis=1))]
        usual = np.average(self._qrs, axis=0, weights=family)
        unlike = self._pooled(norm(self._qrs - usual) / (norm(self._qrs) + norm(usual)))
        v = np.clip((unlike - 0.2) / 0.2, 0, 1)
        early = np.nan_to_num(np.fmin(timing["pre"], timing["pre_to_long"] + 0.15))
        run = _rhythm.of_stretch(self.shapes.pre, {"fast": timing["pre_to_slowest"]})
        in_run = (run["stretch_entry"] < -0.2) & (run["stretch_exit"] > 0.2) & (run["stretch_fast"] < -0.25)
        s = (1 - v) * np.maximum(np.clip((-early - 0.06) / 0.12, 0, 1), 0.7 * in_run)
        return np.column_stack([1 - s - v, s, v])

    def _against_normal(self, normal: Array, weights: Array) -> Features:
        qrs, st_t = self._qrs, centred(self.shapes.waves[..., ST_T])
        usual, near = np.average(qrs, axis=0, weights=weights), _nearby(qrs, weights, 12)
        cosine = dot(qrs, near) / (norm(qrs) * norm(near))
        distance = np.log(norm(qrs - near) / norm(near) + 0.02)
        surprise = distance - np.median(distance[normal], axis=0)
        slopes = np.diff(qrs), np.diff(near)
        slope_angle = np.log(1.002 - dot(*slopes) / (norm(slopes[0]) * norm(slopes[1])))
        steepness = np.log(norm(slopes[0]) / norm(slopes[1]))
        st_near = _nearby(st_t, weights, 12)
        st_distance = self._pooled(np.log(norm(st_t - st_near) / norm(near) + 0.02))
        size = np.log(norm(qrs) / norm(near))
        features = {
            "qrs_cosine": self._pooled(cosine),
            "qrs_angle": self._pooled(np.log(1.002 - cosine)),
            "qrs_angle_least": np.log(1.002 - cosine.max(axis=1)),
            "qrs_angle_most": np.log(1.002 - cosine.min(axis=1)),
            "qrs_angle_usual": self._pooled(np.log(1.002 - dot(qrs, usual) / (norm(qrs) * norm(usual)))),
            "qrs_angle_moved": self._pooled(np.log(1.002 - _best_cosine(self.shapes.waves, near))),
            "slope_angle": self._pooled(slope_angle),
            "slope_angle_least": slope_angle.min(axis=1),
            "steepness": self._pooled(steepness),
            "steepness_change_least": np.abs(steepness).min(axis=1),
            "qrs_distance": self._pooled(distance),
            "surprise": self._pooled(surprise),
            "surprise_least": surprise.min(axis=1),
            "surprise_most": surprise.max(axis=1),
            "surprise_near": around(self._pooled(surprise), 5, 0.3),
            "start_distance": self._pooled(np.log(norm(centred((qrs - near)[..., :10])) / norm(near) + 0.01)),
            "end_distance": self._pooled(np.log(norm(centred((qrs - near)[..., 15:])) / norm(near) + 0.01)),
            "size_ratio": self._pooled(size),
            "size_ratio_most": size.max(axis=1),
            "size_ratio_least": size.min(axis=1),
            "st_distance": st_distance,
            "st_surprise": st_distance - among(st_distance, normal, 15, 15),
            "st_cosine": self._pooled(dot(st_t, st_near) / (norm(st_t) * norm(st_near))),
            "noise_ratio": self._form["noise"] - np.median(self._form["noise"]),
            # A ventricular beat's T wave points away from its complex.
            "discordance": self._pooled(_discordance(self.shapes.waves - _nearby(self.shapes.waves, weights, 12))),
        }
        for name in ("width", "skew", "slowness", "bluntness"):
            features[f"{name}_ratio"] = self._form[name] - among(self._form[name], normal, 15, 15)
        for by in (-1, 1):
            other = np.roll(qrs, -by, axis=0)
            features[f"qrs_change_{by:+}"] = self._pooled(np.log(norm(qrs - other) / norm(qrs) + 0.02))
        return features

    def _of_p_wave(self, normal: Array, weights: Array, ordinary: Array) -> tuple[Features, Array]:
        found = self.shapes
        usual = np.average(found.atrial, axis=0, weights=weights)
        energy = np.cumsum((np.diff(usual[:, BEFORE - 13 : BEFORE + 10]) ** 2).sum(axis=0))
        onset = min(BEFORE - 13 + int(np.searchsorted(energy, 0.02 * energy[-1])), BEFORE - 4)
        span = np.arange(onset - 29, onset - 1)
        # An early P wave rides on the T wave before it, so the usual T wave is taken away.
        rr = np.exp(np.nan_to_num(found.pre, nan=1.0)) * RATE
        t_end = np.clip(np.median(rr[normal]) - 30, 30, AFTER - 1)
        fade = np.clip((t_end - (np.arange(BEFORE + AFTER) - BEFORE)) / 10, 0, 1)
        place, ticks = span + rr[:, None], np.arange(BEFORE + AFTER)
        t_waves = np.stack([np.interp(place, ticks, (lead - lead[int(BEFORE + t_end)]) * fade) for lead in usual], 1)
        p = levelled((found.atrial[..., span] - t_waves * np.roll(ordinary, 1)[:, None, None]).astype(np.float32))
        scale = np.median(norm(p[normal]), axis=0)
        p /= scale[:, None]
        p *= np.minimum(1, 3 / norm(p))[..., None]
        overall, near = np.average(p, axis=0, weights=weights), _nearby(p, weights, 20)
        scatter = np.median(norm(p - near)[normal], axis=0)
        trust = self._trust**0.5 / (scatter + 0.1) ** 2
        trust /= trust.sum(axis=1, keepdims=True)
        cosine = dot(p, near) / (norm(p) * norm(near))
        by_lead = {
            "p_cosine": cosine,
            "p_cosine_usual": dot(p, overall) / (norm(p) * norm(overall)),
            "p_share": np.arcsinh(dot(p, near) / (norm(near) ** 2 + 0.05)),
            "p_size": np.log(norm(p) + 0.05),
            "p_surprise": np.log(norm(p - near) / (scatter + 0.02) + 0.1),
            "p_clarity": norm(near),
            "p_late_surprise": np.log(norm(centred((p - near)[..., 12:])) / (scatter + 0.02) + 0.1),
            "p_change_-1": np.log(norm(p - np.roll(p, 1, axis=0)) / (scatter + 0.02) + 0.1),
            "p_change_+1": np.log(norm(p - np.roll(p, -1, axis=0)) / (scatter + 0.02) + 0.1),
            "p_height": np.log(norm(near) * scale + 0.005),
        }
        features = {name: (values * trust).sum(axis=1) for name, values in by_lead.items()}
        features["p_cosine_least"] = cosine.min(axis=1)
        features["p_steadiness"] = among(features["p_cosine"], normal, 6, 6)
        features["p_steadiness_wide"] = among(features["p_cosine"], normal, 40, 40)
        features["p_cosine_to_near"] = features["p_cosine"] - features["p_steadiness_wide"]
        features["p_surprise_to_near"] = features["p_surprise"] - among(features["p_surprise"], normal, 6, 6)
        family = self._kin.mean(p.reshape(len(p), -1)).reshape(p.shape)
        features["p_of_kin"] = (dot(family, overall) / (norm(overall) ** 2 + 0.05) * trust).sum(axis=1)
        return features, p / (scatter[:, None] + 0.1)


def _nearby(waves: Array, weights: Array, reach: int) -> Array:
    """For each beat, the weighted mean of the others within reach, drawn toward that of all where they are few."""
    weighted, size = waves * weights[:, None, None], 2 * reach + 1
    overall = weighted.sum(axis=0) / weights.sum()
    total = uniform_filter1d(weighted, size, axis=0, mode="constant") * size - weighted + overall
    return total / (uniform_filter1d(weights, size, mode="constant") * size - weights + 1)[:, None, None]


def _best_cosine(waves: Array, usual: Array) -> Array:
    moved = (centred(waves[..., QRS.start + by : QRS.stop + by]) for by in range(-4, 5))
    return np.max([dot(each, usual) / norm(each) for each in moved], axis=0) / norm(usual)


def _discordance(waves: Array) -> Array:
    level = waves[..., BEFORE - 16 : BEFORE - 11].mean(axis=-1)
    product = (waves[..., QRS].mean(axis=-1) - level) * (waves[..., BEFORE + 20 : BEFORE + 40].mean(axis=-1) - level)
    return np.arcsinh(200 * product)
