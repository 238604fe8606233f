"""Which kinds of field were kept, shifted and dropped."""

from collections.abc import Iterable

from egmlab.procedure import Procedure

OLDEST_AGE = 90


def capped_age(years: int | None) -> int | None:
    """An age in which 90 stands for "90 or older": so few people are older that the number could name them."""
    return None if years is None else min(years, OLDEST_AGE)


def receipt(procedures: Iterable[Procedure]) -> dict[str, list[str]]:
    """The kinds of field that these procedures hold, under "kept", "shifted" and "dropped". It quotes no value."""
    kinds: dict[str, set[str]] = {"kept": set(), "shifted": set(), "dropped": set()}
    for procedure in procedures:
        for fate, held in _fields(procedure).items():
            kinds[fate].update(kind for kind, present in held.items() if present)
    return {fate: sorted(names) for fate, names in kinds.items()}


def _fields(procedure: Procedure) -> dict[str, dict[str, bool]]:
    maps = procedure.maps
    return {
        "kept": {
            "signals": len(procedure.recordings) > 0,
            "channel names": len(procedure.recordings) > 0,
            "mapping points": any(len(each.points) for each in maps),
            "tags": any(any(each.points["tags"]) for each in maps),
            "meshes": any(each.mesh is not None for each in maps),
            "lesions": len(procedure.lesions) > 0,
            "RF applications": len(procedure.rf_applications) > 0,
            "age": procedure.age_years is not None,
            "sex": procedure.sex is not None,
            "diagnosis": procedure.diagnosis is not None,
        },
        "shifted": {"procedure date": procedure.started_at is not None},
        "dropped": dict.fromkeys(procedure.dropped, True)
        | {
            "file names": True,
            "record and study names": bool(procedure.name),
            "map names": any(each.name for each in maps),
            "patient identifier": bool(procedure.patient_id),
            "exact age over 89": (procedure.age_years or 0) >= OLDEST_AGE,
        },
    }
