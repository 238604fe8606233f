"""How far a set's sources agree, and how one compares with a reference."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from apps.common.errors import Refused
from apps.labels import consensus, label_sets, predictors
from apps.labels.models import LabelSet, Round, Source
from apps.procedures.models import Segment
from egmlab import statistics
from egmlab.anonymization import fold

CONSENSUS = "consensus"
_PATIENTS_TO_RESAMPLE = 5  # with fewer, a bootstrap of patients has too few outcomes to give an interval
_MAX_PAIRS = 100


class Study:
    """A set's labels, or those of one round's segments, read once for any number of figures."""

    def __init__(self, label_set: LabelSet, round: Round | None = None) -> None:
        self.label_set = label_set
        segments = Segment.objects.filter(round_items__round=round) if round else None
        self.labels = consensus.standing(label_set, segments)
        self.sources = {str(source.id): source for source in label_set.sources.all()}
        self.outcomes = consensus.outcomes(label_set, self.labels)

    def agreement(self, sources: Sequence[Any] = ()) -> dict[str, Any]:
        """Among `sources` (ids); by default those that vote, but for tags, which no one gave as a rating."""
        chosen = list(dict.fromkeys(self._known(str(id), "sources") for id in sources)) or [
            id for id, source in self.sources.items() if source.votes and source.kind != Source.Kind.TAG
        ]
        ratings = self._shared.reindex(columns=chosen).dropna(thresh=2)
        resampled, groups = self._groups(ratings.index)
        return {
            "sources": [id for id in chosen if ratings[id].notna().any()],
            "compared": len(ratings),
            "resampled": resampled,
            **_figure("fleiss_kappa", statistics.fleiss_kappa(ratings, groups=groups)),
            **_figure("krippendorff_alpha", statistics.krippendorff_alpha(ratings, groups=groups)),
            "pairs": self._pairs(),
            **self.counts(),
        }

    def counts(self) -> dict[str, Any]:
        """The segments in each state, and what each rule keeps."""
        states = self.outcomes["state"].value_counts()
        return {
            "labelled": len(self.outcomes),
            "unanimous": int((self.outcomes["unanimous"] != consensus.NO_LABEL).sum()),
            **{state: int(states.get(state, 0)) for state in ("disputed", "settled", "waiting")},
            "rule": self.label_set.rule,
            "rules": [self._effect(rule) for rule in LabelSet.Rule.values],
            "simulated": self._simulated(self.labels),
        }

    def confusion(self, rated: str, reference: str) -> dict[str, Any]:
        """Each side is a source's or a model's id, a rule's name, or "consensus" for the set's own rule."""
        both = pd.concat([self._side(reference, "reference"), self._side(rated, "rated")], axis=1, join="inner")
        names = self.label_set.class_names
        found = statistics.confusion(both.iloc[:, 0], both.iloc[:, 1], classes=range(len(names)))
        figures = found.per_class.to_dict("records")
        makers = self._makers(rated) | self._makers(reference)
        used = self.labels[self.labels["segment"].isin(both.index) & self.labels["source"].isin(makers)]
        return {
            "classes": names,
            "matrix": found.matrix.to_numpy().tolist(),
            "per_class": [
                {"label": name, **{figure: _number(value) for figure, value in row.items()}}
                for name, row in zip(names, figures, strict=True)
            ],
            "accuracy": _number(found.accuracy),
            "macro_f1": _number(found.macro_f1),
            **self._cohen(both),
            "independent": not used["source"].isin(self._makers(rated) & self._makers(reference)).any(),
            "simulated": self._simulated(used),
        }

    @cached_property
    def _shared(self) -> pd.DataFrame:
        """Segments x sources, for the segments that have two labels or more."""
        labels = self.labels[self.labels["segment"].duplicated(keep=False)]
        return labels.set_index(["segment", "source"])["value"].unstack().astype(float)

    @cached_property
    def _patients(self) -> pd.Series:
        return self.labels.drop_duplicates("segment").set_index("segment")["patient"]

    def _groups(self, segments: pd.Index) -> tuple[str, pd.Series | None]:
        patients = self._patients.reindex(segments)
        return ("patients", patients) if patients.nunique() >= _PATIENTS_TO_RESAMPLE else ("segments", None)

    def _cohen(self, both: pd.DataFrame) -> dict[str, Any]:
        resampled, groups = self._groups(both.index)
        kappa = statistics.cohen_kappa(both.iloc[:, 0], both.iloc[:, 1], groups=groups)
        return {"compared": len(both), "resampled": resampled, **_figure("cohen_kappa", kappa)}

    def _pairs(self) -> list[dict[str, Any]]:
        """Cohen's kappa of the pairs of sources that share the most segments."""
        if self._shared.empty:
            return []
        present = self._shared.notna().astype(float)
        overlap = present.T @ present
        ids = [id for id, source in self.sources.items() if id in present and source.kind != Source.Kind.EXPERT]
        pairs = sorted((pair for pair in combinations(ids, 2) if overlap.at[pair]), key=lambda pair: -overlap.at[pair])
        return [
            {"first": first, "second": second, **self._cohen(self._shared[[first, second]].dropna())}
            for first, second in pairs[:_MAX_PAIRS]
        ]

    def _effect(self, rule: str) -> dict[str, Any]:
        counts = self.outcomes[rule].value_counts()
        classes = {name: int(counts.get(value, 0)) for value, name in enumerate(self.label_set.class_names)}
        kept = sum(classes.values())
        return {"rule": rule, "kept": kept, "discarded": len(self.outcomes) - kept, "classes": classes}

    def _side(self, name: str, field: str) -> pd.Series:
        if rule := self._rule(name):
            return self.outcomes[rule][self.outcomes[rule] != consensus.NO_LABEL]
        if name not in self.sources and (model := predictors.of(self.label_set).get(name)):
            predicted = model.predictions().set_index("segment")["label"]
            by_name = label_sets.values_by_name(self.label_set)
            values = predicted.map({label: by_name.get(fold(label)) for label in predicted.unique()})
            return values[values.index.isin(self._patients.index)].dropna().astype(int)
        return self.labels[self.labels["source"] == self._known(name, field)].set_index("segment")["value"]

    def _makers(self, name: str) -> set[str]:
        """The sources from which a side is made."""
        if not (rule := self._rule(name)):
            return {name}
        verdicts = Source.Kind.EXPERT if rule == LabelSet.Rule.ADJUDICATED else None
        return {id for id, source in self.sources.items() if source.votes or source.kind == verdicts}

    def _rule(self, name: str) -> str | None:
        return self.label_set.rule if name == CONSENSUS else name if name in LabelSet.Rule.values else None

    def _known(self, id: str, field: str) -> str:
        if id not in self.sources:
            raise Refused("This set has no such source.", field=field)
        return id

    @staticmethod
    def _simulated(labels: pd.DataFrame) -> bool:
        return bool((labels["simulated"] | (labels["kind"] == Source.Kind.SIMULATOR.value)).any())


def _figure(name: str, found: statistics.Agreement) -> dict[str, Any]:
    return {name: _number(found.value), f"{name}_interval": None if math.isnan(found.low) else [found.low, found.high]}


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None
