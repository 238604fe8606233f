"""The one place where labels are written."""

from collections.abc import Mapping
from typing import Any

from django.db import connection
from django.db.models import QuerySet

from apps.common.database import array_of, lock
from apps.labels.models import Label, LabelSet, Source
from apps.organizations.models import User
from apps.organizations.tenancy import current_actor

_NOT_VOTING = (Source.Kind.MODEL, Source.Kind.EXPERT)
_TABLE = Label._meta.db_table
_NEW = """unnest(%(segments)s::uuid[], %(values)s::smallint[], %(confidences)s::float8[])
          AS new (segment, value, confidence)"""
_SUPERSEDE = f"""
    UPDATE {_TABLE} SET current = false WHERE id = ANY (ARRAY (
        SELECT (SELECT id FROM {_TABLE} old WHERE segment_id = new.segment AND source_id = %(source)s AND current
                AND (old.value, old.confidence) IS DISTINCT FROM (new.value, new.confidence))
        FROM {_NEW}))"""
_ADD = f"""
    INSERT INTO {_TABLE} (id, organization_id, source_id, segment_id, value, confidence, current, created_by_id)
    SELECT gen_random_uuid(), %(organization)s, %(source)s, segment, value, confidence, true, %(actor)s FROM {_NEW}
    WHERE value IS NOT NULL
        OR (SELECT true FROM {_TABLE} WHERE segment_id = new.segment AND source_id = %(source)s LIMIT 1)
    ON CONFLICT (segment_id, source_id) WHERE current DO NOTHING"""


def source_named(label_set: LabelSet, kind: str, name: str, *, user: User | None = None, votes: bool = True) -> Source:
    """Made if it is new. A model has no vote until a researcher gives it one."""
    defaults = {"user": user, "votes": votes and kind not in _NOT_VOTING}
    return Source.objects.get_or_create(label_set=label_set, kind=kind, name=name, defaults=defaults)[0]


def rater(label_set: LabelSet, user: User) -> Source:
    known = label_set.sources.filter(kind=Source.Kind.RATER, user=user).first()
    return known or source_named(label_set, Source.Kind.RATER, user.username, user=user)


def verdicts(label_set: LabelSet) -> Source:
    return source_named(label_set, Source.Kind.EXPERT, "Expert verdicts")


def record(
    source: Source, values: Mapping[Any, int | None], confidences: Mapping[Any, float | None] | None = None
) -> int:
    """Give each segment (by id) the class at that place; None withdraws the label. Returns how many changed.

    The segments must be of the set's kind. What they had from this source stays as history.
    """
    actor = current_actor()
    parameters = {
        "organization": source.organization_id,
        "source": source.id,
        "actor": actor.id if actor else None,
        "segments": array_of(values),
        "values": array_of(values.values()),
        "confidences": array_of(map((confidences or {}).get, values)),
    }
    lock(f"labels {source.id}")
    with connection.cursor() as cursor:
        cursor.execute(_SUPERSEDE, parameters)
        cursor.execute(_ADD, parameters)
        return int(cursor.rowcount)


def standing() -> QuerySet[Label]:
    """The labels that are neither superseded nor withdrawn."""
    return Label.objects.filter(current=True, value__isnull=False)
