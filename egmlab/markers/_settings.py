"""The choices behind the markers."""

from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any


def _within(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Plain values, so that `Settings(**json.loads(json.dumps(dataclasses.asdict(settings))))` is `settings`."""

    denoise: bool = True  # before ICL, ACI and SCI; the other markers take the signal as it is
    icl_min_mv: float = _within(0.05, 0.001, 100)
    icl_max_mv: float = _within(0.15, 0.001, 100)
    icl_min_ms: float = _within(50.0, 1, 1000)
    icl_max_ms: float = _within(110.0, 1, 1000)
    fractionated_min_icl: float = _within(8.0, 0, 1000)
    fractionated_max_aci_ms: float = _within(82.0, 1, 1000)
    fractionated_max_sci_ms: float = _within(58.0, 1, 1000)
    cfe_min_mv: float = _within(0.05, 0.001, 100)
    cfe_width_ms: float = _within(10.0, 1, 100)
    cfe_refractory_ms: float = _within(30.0, 1, 500)
    sampen_m: int = _within(2, 1, 10)
    sampen_r: float = _within(0.2, 0.001, 5)  # standard deviations
    botteron: bool = True  # take DF and OI from the envelope, not from the signal itself
    df_min_hz: float = _within(3.0, 0.5, 20)
    df_max_hz: float = _within(15.0, 0.5, 20)
    recurrence_dimension: int = _within(3, 1, 10)
    recurrence_delay_ms: float = _within(4.0, 0.1, 50)
    recurrence_threshold: float = _within(0.02, 0.0001, 1)  # share of the signal's range
    recurrence_min_line: int = _within(2, 2, 50)  # samples
    activation_refractory_ms: float = _within(55.0, 10, 1000)
    activation_threshold: float = _within(0.3, 0.01, 1)  # share of the envelope's 98th percentile
    weak_mv: float = _within(0.05, 0, 100)  # peak to peak

    def __post_init__(self) -> None:
        for setting in fields(self):
            name, value = setting.name, getattr(self, setting.name)
            if setting.type is bool:
                if not isinstance(value, bool):
                    raise ValueError(f"{name} must be true or false, not {value!r}.")
                continue
            low, high = setting.metadata["range"]
            whole = setting.type is int
            if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
                raise ValueError(f"{name} must be a {'whole ' if whole else ''}number, not {value!r}.")
            if not low <= value <= high:
                raise ValueError(f"{name} must be from {low} to {high}, not {value!r}.")
            # Equal settings must be stored alike, whether they came as 50, 50.0 or a NumPy scalar.
            object.__setattr__(self, name, int(float(value)) if whole else float(value))
        for lower, upper in (("icl_min_mv", "icl_max_mv"), ("icl_min_ms", "icl_max_ms"), ("df_min_hz", "df_max_hz")):
            if getattr(self, lower) >= getattr(self, upper):
                raise ValueError(f"{lower} must be less than {upper}.")


_DEFAULTS = Settings()


def or_defaults(settings: Settings | None) -> Settings:
    if settings is not None and not isinstance(settings, Settings):
        raise ValueError(f"settings must be an egmlab.markers.Settings, not a {type(settings).__name__}.")
    return settings or _DEFAULTS
