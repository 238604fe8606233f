from rest_framework import serializers

from apps.labels.agreement import CONSENSUS
from apps.labels.consensus import State
from apps.labels.models import LabelSet, Round, Source

_SIDE = "A source's or a model's id, a rule's name, or `consensus` for the set's own rule."


def _figure() -> serializers.FloatField:
    return serializers.FloatField(allow_null=True)


def _interval() -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(), allow_null=True, help_text="95%, by the bootstrap.")


def _resampled() -> serializers.CharField:
    return serializers.CharField(help_text="What the bootstrap drew: `patients`, or `segments` with fewer than five.")


class ConsensusQuerySerializer(serializers.Serializer):
    state = serializers.ChoiceField(State.choices, required=False, help_text="`disputed` gives the expert's queue.")


class VoteSerializer(serializers.Serializer):
    source = serializers.UUIDField()  # type: ignore[assignment]
    name = serializers.CharField()
    kind = serializers.ChoiceField(Source.Kind.choices)
    votes = serializers.BooleanField()
    label = serializers.CharField()  # type: ignore[assignment]


class ConsensusSerializer(serializers.Serializer):
    segment = serializers.UUIDField()
    label = serializers.CharField(allow_null=True)  # type: ignore[assignment]
    state = serializers.ChoiceField(State.choices)
    simulated = serializers.BooleanField()
    labels = VoteSerializer(many=True)


class _OfRoundSerializer(serializers.Serializer):
    round = serializers.PrimaryKeyRelatedField(
        queryset=Round.objects.all(), pk_field=serializers.UUIDField(), required=False, help_text="Only its segments."
    )


class AgreementQuerySerializer(_OfRoundSerializer):
    sources = serializers.CharField(default="", help_text="Ids, with commas. By default those that vote, but for tags.")


class ConfusionQuerySerializer(_OfRoundSerializer):
    rated = serializers.CharField(default=CONSENSUS, help_text=_SIDE)
    reference = serializers.CharField(help_text=_SIDE)


class _CohenSerializer(serializers.Serializer):
    compared = serializers.IntegerField(help_text="The segments that both labelled.")
    cohen_kappa = _figure()
    cohen_kappa_interval = _interval()
    resampled = _resampled()


class SourcePairSerializer(_CohenSerializer):
    first = serializers.UUIDField()
    second = serializers.UUIDField()


class RuleEffectSerializer(serializers.Serializer):
    rule = serializers.ChoiceField(LabelSet.Rule.choices)
    kept = serializers.IntegerField()
    discarded = serializers.IntegerField()
    classes = serializers.DictField(child=serializers.IntegerField())


class AgreementSerializer(serializers.Serializer):
    sources = serializers.ListField(child=serializers.UUIDField())
    compared = serializers.IntegerField(help_text="The segments that two or more of `sources` labelled.")
    fleiss_kappa = _figure()
    fleiss_kappa_interval = _interval()
    krippendorff_alpha = _figure()
    krippendorff_alpha_interval = _interval()
    resampled = _resampled()
    pairs = SourcePairSerializer(many=True)
    labelled = serializers.IntegerField(help_text="The segments with a vote or a verdict.")
    unanimous = serializers.IntegerField(help_text="Those that the unanimous rule keeps.")
    disputed = serializers.IntegerField()
    settled = serializers.IntegerField()
    waiting = serializers.IntegerField()
    rule = serializers.ChoiceField(LabelSet.Rule.choices)
    rules = RuleEffectSerializer(many=True)
    simulated = serializers.BooleanField()


class PredictorSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    name = serializers.CharField()


class ClassFiguresSerializer(serializers.Serializer):
    label = serializers.CharField()  # type: ignore[assignment]
    support = serializers.IntegerField()
    precision = _figure()
    recall = _figure()
    specificity = _figure()
    f1 = _figure()
    accuracy = _figure()


class LabelConfusionSerializer(_CohenSerializer):
    classes = serializers.ListField(child=serializers.CharField())
    matrix = serializers.ListField(
        child=serializers.ListField(child=serializers.IntegerField()), help_text="The reference down, the rated across."
    )
    per_class = ClassFiguresSerializer(many=True)
    accuracy = _figure()
    macro_f1 = _figure()
    independent = serializers.BooleanField(help_text="False if one source has a part in both sides.")
    simulated = serializers.BooleanField()
