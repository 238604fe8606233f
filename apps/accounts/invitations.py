import secrets
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from apps.accounts import mail, services
from apps.accounts.models import Invitation
from apps.audit import services as audit
from apps.common.database import lock
from apps.common.errors import Conflict
from apps.organizations.models import Organization, User
from apps.organizations.roles import Role
from apps.organizations.tenancy import current_organization, organization_scope

DAYS = 7
SESSION_KEY = "invitation"  # the one whose page was last opened, for a sign-in by a provider
_MOST_OPEN = 500


@dataclass(frozen=True)
class Sent:
    invitation: Invitation
    link: str
    mailed: bool


def open_ones() -> QuerySet[Invitation]:
    """An invitation lapses with its sender's right to invite, so that no admin can leave a way back in."""
    admins = services.members().filter(role=Role.ADMIN).values("user")
    waiting = Invitation.objects.filter(expires_at__gt=timezone.now(), invited_by__in=admins)
    return waiting.select_related("invited_by", "organization")


def invite(sender: User, email: str, role: str, request: HttpRequest) -> Sent:
    organization, email, secret = current_organization(), email.lower(), secrets.token_urlsafe(32)
    for earlier in open_ones().filter(email=email):
        withdraw(earlier)
    if open_ones().count() >= _MOST_OPEN:
        raise Conflict(f"{_MOST_OPEN} invitations are open already. Withdraw some first.")
    invitation = Invitation.objects.create(
        email=email,
        role=role,
        invited_by=sender,
        digest=services.token_digest(secret),
        expires_at=timezone.now() + timedelta(days=DAYS),
    )
    audit.record("invitation.sent", invitation, role=role)
    link = mail.link_to(reverse("invitation", args=[organization.slug, secret]), request)
    mailed = mail.send(email, "An invitation to EGMlab", "invitation", invitation=invitation, link=link, days=DAYS)
    return Sent(invitation, link, mailed)


def withdraw(invitation: Invitation) -> None:
    audit.record("invitation.withdrawn", invitation)
    invitation.delete()


def find(slug: str, digest: str) -> Invitation | None:
    organization = Organization.objects.filter(slug=slug).first()
    if organization is None:
        return None
    with organization_scope(organization):
        return open_ones().filter(digest=digest).first()


def accept(invitation: Invitation, user: User) -> None:
    """Saves the user too if they are new, so that a link that is used twice at once makes one account."""
    with organization_scope(invitation.organization, user):
        lock("users")
        if not open_ones().filter(id=invitation.id).exists():
            raise Conflict("This invitation has just been used or withdrawn.")
        if User.objects.filter(username=user.username).exclude(id=user.id).exists():
            raise Conflict("This user name is taken.", field="username")
        if services.members().filter(user=user.id).exists():
            raise Conflict("You are a member of this organization already.")
        if user._state.adding:
            user.save()
        audit.record("invitation.accepted", invitation)
        invitation.delete()
        services.admit(user, invitation.role)


def forget_lapsed() -> None:
    Invitation.objects.filter(expires_at__lt=timezone.now()).delete()
