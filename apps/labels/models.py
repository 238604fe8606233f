from django.db import models

from apps.organizations.models import Owned, User
from apps.procedures.models import Segment


class LabelSet(Owned):
    """A question to ask of segments of one kind. A label holds its class's place in `classes`, so none ever moves."""

    class Rule(models.TextChoices):
        UNANIMOUS = "unanimous"
        MAJORITY = "majority"
        ADJUDICATED = "adjudicated"

    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=12, choices=Segment.Kind)
    classes = models.JSONField(help_text="Each has a name, a colour and a key.")
    instructions = models.TextField(blank=True, help_text="Shown to raters beside each signal.")
    rule = models.CharField(
        max_length=12, choices=Rule, default=Rule.UNANIMOUS, help_text="How votes become one label."
    )
    preset = models.CharField(max_length=20, blank=True)
    untagged_value = models.PositiveSmallIntegerField(null=True, help_text="The class of what no tag rule claims.")

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def class_names(self) -> list[str]:
        return [each["name"] for each in self.classes]

    def name_of(self, value: int | None) -> str | None:
        return None if value is None else str(self.classes[value]["name"])


class Source(Owned):
    """Who or what gives labels in a set. It has at most one current label for a segment."""

    class Kind(models.TextChoices):
        RATER = "rater"
        TAG = "tag"
        FILE = "file"
        MODEL = "model"
        SIMULATOR = "simulator"
        EXPERT = "expert"  # the verdicts on disagreements, whoever gave them

    label_set = models.ForeignKey(LabelSet, models.CASCADE, related_name="sources")
    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(max_length=200)
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    votes = models.BooleanField(help_text="Whether it counts in the consensus. A reference to check against does not.")

    class Meta:
        ordering = ["kind", "name"]
        constraints = [models.UniqueConstraint(fields=["label_set", "kind", "name"], name="one_source")]

    def __str__(self) -> str:
        return self.name


class Label(Owned):
    """A change of mind is a new row, and the old one stays as history."""

    source = models.ForeignKey(Source, models.CASCADE, related_name="labels")
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="labels")
    value = models.PositiveSmallIntegerField(null=True, help_text="The class's place; none where it was withdrawn.")
    confidence = models.FloatField(null=True, help_text="A model's probability for this class.")
    current = models.BooleanField()
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        ordering = ["created_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["segment", "source"], condition=models.Q(current=True), name="one_current_label"
            )
        ]

    def __str__(self) -> str:
        return f"Label {str(self.id)[:6]}"


class TagRule(Owned):
    """It holds a keyed hash of the tag, never its name, which may identify a patient."""

    label_set = models.ForeignKey(LabelSet, models.CASCADE, related_name="tag_rules")
    folded_digest = models.CharField(max_length=64)
    value = models.PositiveSmallIntegerField(null=True, help_text="None: the tag was seen, and says nothing.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["label_set", "folded_digest"], name="one_tag_rule")]

    def __str__(self) -> str:
        return "Tag rule"


class Round(Owned):
    """Some segments, and who is to label them."""

    class Selection(models.TextChoices):
        ALL = "all", "All"
        SAMPLE = "sample", "A sample balanced over patients"
        DISPUTED = "disputed", "The disputed"
        UNCERTAIN = "uncertain", "Those a model is least sure of"

    label_set = models.ForeignKey(LabelSet, models.CASCADE, related_name="rounds")
    name = models.CharField(max_length=200)
    selection = models.CharField(max_length=10, choices=Selection)
    seed = models.PositiveIntegerField(help_text="Of the sample, and of the order in which segments are shown.")
    raters_per_segment = models.PositiveSmallIntegerField()
    adjudicates = models.BooleanField(help_text="Its raters are experts: they see the votes, and give verdicts.")
    closed = models.BooleanField(default=False)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name


class Seat(Owned):
    round = models.ForeignKey(Round, models.CASCADE, related_name="seats")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["round", "user"], name="one_seat")]

    def __str__(self) -> str:
        return self.user.username


class Item(Owned):
    round = models.ForeignKey(Round, models.CASCADE, related_name="items", db_index=False)
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="round_items", db_index=False)
    position = models.PositiveIntegerField()

    class Meta:
        indexes = [models.Index(fields=["round", "position"], name="items_in_order")]
        constraints = [models.UniqueConstraint(fields=["segment", "round"], name="one_item")]

    def __str__(self) -> str:
        return f"Item {self.position}"


class Claim(Owned):
    """A rater has the segment on screen, so that others are given other ones; or has skipped it."""

    seat = models.ForeignKey(Seat, models.CASCADE, related_name="claims", db_index=False)
    segment = models.ForeignKey(Segment, models.CASCADE, related_name="review_claims")
    skipped = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["seat", "segment"], name="one_claim")]

    def __str__(self) -> str:
        return "Skip" if self.skipped else "Claim"
