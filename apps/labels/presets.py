"""Ready-made label sets."""

from typing import Any

AAMI = "aami"


def _classes(*classes: tuple[str, str, str]) -> list[dict[str, str]]:
    return [dict(zip(("name", "colour", "key"), each, strict=True)) for each in classes]


PRESETS: dict[str, dict[str, Any]] = {
    "dispersion": {
        "name": "Dispersion",
        "kind": "site",
        "classes": _classes(("dispersion", "#d55e00", "d"), ("non-dispersion", "#0072b2", "n")),
        "instructions": (
            "Dispersion: three or more neighbouring bipoles, fractionated or not, are activated one after another, "
            "and together span at least 70% of the local cycle.\n"
            "Non-dispersion: anything else. Skip a site that cannot be judged."
        ),
    },
    "abnormality": {
        "name": "Normal or abnormal",
        "kind": "electrogram",
        "classes": _classes(("normal", "#009e73", "n"), ("abnormal", "#d55e00", "a"), ("unclassified", "#64748b", "u")),
        "instructions": (
            "Normal: discrete, sharp activations with a quiet baseline between them.\n"
            "Abnormal: fractionated, split or prolonged activations.\n"
            "Unclassified: noise, poor contact, or too little signal to judge."
        ),
    },
    AAMI: {
        "name": "AAMI beats",
        "kind": "beat",
        "classes": _classes(
            ("N", "#009e73", "n"),
            ("S", "#0072b2", "s"),
            ("V", "#d55e00", "v"),
            ("F", "#cc79a7", "f"),
            ("Q", "#64748b", "q"),
        ),
        "instructions": (
            "N: normal, bundle branch block, or an atrial or junctional escape.\n"
            "S: supraventricular premature.\n"
            "V: ventricular premature or escape.\n"
            "F: fusion of a ventricular and a normal beat.\n"
            "Q: paced, fused with a paced beat, or unclassifiable."
        ),
    },
}
