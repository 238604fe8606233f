"""What `egmlab inspect` prints."""

from collections import Counter
from typing import Any

from egmlab.analysis.formatting import counted, figure, words
from egmlab.errors import ReadError
from egmlab.procedure import Map, Procedure
from egmlab.readers import Procedures


def describe(found: Procedures) -> dict[str, Any]:
    return {
        "procedures": [_procedure(procedure) for procedure in found],
        "warnings": found.warnings,
        "errors": [str(error) for error in found.errors],
    }


def as_text(contents: dict[str, Any]) -> str:
    lines = []
    for procedure in contents["procedures"]:
        age = procedure["age_years"] is not None and f"{procedure['age_years']} years"
        facts = [
            procedure["system"],
            procedure["simulated"] and "simulated",
            age,
            procedure["sex"],
            procedure["diagnosis"],
        ]
        lines.append(f"{procedure['name'] or 'Unnamed'}: {', '.join(words(fact) for fact in facts if fact)}")
        if procedure["recordings"]:
            rates = ", ".join(f"{rate:g}" for rate in procedure["fs_hz"])
            length = figure(procedure["duration_ms"] / 1000)
            lines.append(f"  {counted(procedure['recordings'], 'recording')} at {rates} Hz, {length} s in all")
        for kind in dict.fromkeys(channel["kind"] for channel in procedure["channels"]):
            names = [
                each["name"] + "†" * (not each["calibrated"]) for each in procedure["channels"] if each["kind"] == kind
            ]
            lines.append(f"  {kind}: {', '.join(names)}")
        if not all(channel["calibrated"] for channel in procedure["channels"]):
            lines.append("  † uncalibrated")
        for map in procedure["maps"]:
            tags = "".join(f", {count} tagged {tag}" for tag, count in map["tags"].items())
            lines.append(
                f"  map {map['name']}: {counted(map['points'], 'point')}, {counted(map['triangles'], 'triangle')}{tags}"
            )
        if procedure["lesions"] or procedure["rf_applications"]:
            applications = counted(procedure["rf_applications"], "RF application")
            lines.append(f"  {counted(procedure['lesions'], 'lesion')}, {applications}")
        lines += [f"  warning: {warning}" for warning in procedure["warnings"]]
    lines += [f"Warning: {warning}" for warning in contents["warnings"]]
    lines += [f"Not read: {error}" for error in contents["errors"]]
    # A file's text must not reach the terminal as control codes.
    return "\n".join("".join(sign if sign.isprintable() else "?" for sign in line) for line in lines)


def _procedure(procedure: Procedure) -> dict[str, Any]:
    channels: dict[str, dict[str, Any]] = {}
    rates, lengths, damage = set(), [], []
    for index in range(len(procedure.recordings)):
        try:
            recording = procedure.recordings[index]
        except ReadError as error:
            damage.append(str(error))
            continue
        rates.add(recording.fs)
        lengths.append(recording.duration_ms)
        for channel in recording.channel_info:
            if channel.name not in channels:
                facts = ("name", "kind", "catheter", "unit", "calibrated")
                channels[channel.name] = {fact: getattr(channel, fact) for fact in facts}
    return {
        **{fact: getattr(procedure, fact) for fact in ("name", "system", "simulated", "age_years", "sex", "diagnosis")},
        "recordings": len(lengths),
        "fs_hz": sorted(rates),
        "duration_ms": sum(lengths),
        "channels": list(channels.values()),
        "maps": [_map(map) for map in procedure.maps],
        "lesions": len(procedure.lesions),
        "rf_applications": len(procedure.rf_applications),
        "warnings": [*procedure.warnings, *damage],
    }


def _map(map: Map) -> dict[str, Any]:
    return {
        "name": map.name,
        "chamber": map.chamber,
        "points": len(map.points),
        "tags": dict(Counter(tag for tags in map.points["tags"] for tag in tags)),
        "vertices": len(map.mesh.vertices) if map.mesh else 0,
        "triangles": len(map.mesh.triangles) if map.mesh else 0,
    }
