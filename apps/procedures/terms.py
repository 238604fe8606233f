"""Names of tags and channels: free text, which stays sealed unless it is usual or a researcher has approved it."""

from collections.abc import Iterable
from uuid import UUID

from django.db.models import Count, QuerySet

from apps.audit import services as audit
from apps.common.errors import Conflict
from apps.organizations import keys
from apps.procedures.models import Term
from egmlab.anonymization import fold, is_usual_tag
from egmlab.readers.channels import is_usual


def term_ids(kind: Term.Kind, names: Iterable[str]) -> dict[str, UUID]:
    """The organization's term for each name, made if it is new."""
    terms = {name: _new_term(kind, name) for name in names}
    # In one order everywhere, so that two uploads with the same new names cannot wait for each other.
    Term.objects.bulk_create(sorted(terms.values(), key=lambda term: term.digest), ignore_conflicts=True)
    stored = Term.objects.filter(kind=kind, digest__in=[term.digest for term in terms.values()])
    ids = dict(stored.values_list("digest", "id"))
    return {name: ids[term.digest] for name, term in terms.items()}


def folded_digest(name: str) -> str:
    """Equal for names that differ only in case, accents and spacing."""
    return keys.keyed_hash("folded term", fold(name))


def with_uses() -> QuerySet[Term]:
    """Each term with `uses`: the points that carry a tag, or the channels of a name."""
    return Term.objects.annotate(uses=Count("taggings") + Count("channels")).order_by("kind", "text")


def reveal_pending() -> dict[UUID, str]:
    """The real names, for a researcher who is to judge them."""
    names = {term.id: keys.unseal(term.sealed) for term in Term.objects.filter(state=Term.State.PENDING)}
    audit.record("names.revealed", count=len(names))
    return names


def approve(term: Term) -> Term:
    term = _locked(term)
    if term.state == Term.State.REJECTED:
        raise Conflict("This name was rejected, and has been erased.")
    if term.state == Term.State.PENDING:
        term.state, term.text, term.sealed = Term.State.APPROVED, keys.unseal(term.sealed), ""
        term.save()
        audit.record("name.approved", term)
    return term


def reject(term: Term) -> Term:
    """Erase the name for good. Its points and channels keep the stand-in."""
    term = _locked(term)
    if term.state != Term.State.REJECTED:
        term.state, term.text, term.sealed = Term.State.REJECTED, _stand_in(term.kind, term.digest), ""
        term.save()
        audit.record("name.rejected", term)
    return term


def _locked(term: Term) -> Term:
    return Term.objects.select_for_update(no_key=True).get(id=term.id)


def _new_term(kind: Term.Kind, name: str) -> Term:
    term = Term(kind=kind, digest=keys.keyed_hash("term", name), folded_digest=folded_digest(name))
    storable = name.encode(errors="replace").decode().replace("\0", "")
    if (is_usual_tag if kind == Term.Kind.TAG else is_usual)(name):
        term.state, term.text = Term.State.USUAL, storable
    else:
        term.state, term.text, term.sealed = Term.State.PENDING, _stand_in(kind, term.digest), keys.seal(storable)
    return term


def _stand_in(kind: str, digest: str) -> str:
    return f"{kind.capitalize()} #{digest[:5]}"
