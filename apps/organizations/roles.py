"""What each role may do. Routes and pages name the ability that they need, never a role."""

from enum import StrEnum

from django.db import models


class Role(models.TextChoices):
    ADMIN = "admin"
    RESEARCHER = "researcher"
    REVIEWER = "reviewer"
    VIEWER = "viewer"


class Ability(StrEnum):
    BROWSE = "browse"  # patients and their traces
    READ = "read"  # also results, tags and labels, to which a reviewer stays blind
    LABEL = "label"
    RESEARCH = "research"  # upload, analyse, train, export
    MANAGE = "manage"  # members, tokens, settings, erasure


ABILITIES: dict[str, frozenset[Ability]] = {
    Role.ADMIN: frozenset(Ability),
    Role.RESEARCHER: frozenset(Ability) - {Ability.MANAGE},
    Role.REVIEWER: frozenset({Ability.BROWSE, Ability.LABEL}),
    Role.VIEWER: frozenset({Ability.BROWSE, Ability.READ}),
}
