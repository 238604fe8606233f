import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model, QuerySet
from django.utils import timezone

from apps.accounts.models import Token
from apps.accounts.signals import settings_changed
from apps.audit import services as audit
from apps.common.database import lock
from apps.common.errors import Conflict, Refused
from apps.organizations.models import Membership, Organization, User
from apps.organizations.roles import Ability, Role
from apps.organizations.tenancy import current_organization, organization_scope


@dataclass(frozen=True)
class NewMember:
    membership: Membership
    password: str | None  # shown once; None for a user who has one already


def create_organization(slug: str, name: str, *, actor: User | None = None) -> Organization:
    lock("organizations")
    if Organization.objects.filter(slug=slug).exists():
        raise Conflict("An organization with this short name exists.", field="slug")
    organization = Organization(slug=slug, name=name)
    _validate(organization)
    organization.save()
    with organization_scope(organization, actor):
        audit.record("organization.created", organization)
    return organization


@transaction.atomic
def bootstrap(slug: str, username: str, *, name: str = "", operator: bool = False) -> NewMember:
    """Make sure that the organization and the user exist, and that the user is its admin."""
    lock("organizations")
    organization = Organization.objects.filter(slug=slug).first() or create_organization(slug, name or slug)
    with organization_scope(organization):
        membership = members().filter(user__username=username).first()
        if membership is None:
            member = add_member(username, Role.ADMIN, existing=User.objects.filter(username=username).exists())
        else:
            member = NewMember(change_role(membership, Role.ADMIN), None)
        if operator:
            User.objects.filter(username=username).update(is_superuser=True)
    return member


def change_settings(**changes: Any) -> Organization:
    organization = current_organization()
    changed = {name for name, value in changes.items() if getattr(organization, name) != value}
    for name in changed:
        setattr(organization, name, changes[name])
    if changed:
        organization.save(update_fields=changed)
        audit.record("organization.changed", organization, fields=sorted(changed))
        settings_changed.send(Organization, changed=changed)
    return organization


def members() -> QuerySet[Membership]:
    return Membership.objects.filter(organization=current_organization()).select_related("user", "organization")


def add_member(username: str, role: str, *, email: str = "", existing: bool = False) -> NewMember:
    """Only the operator may say `existing`. An admin invites, so that no account joins without its owner's consent."""
    lock("users")
    user, password = User.objects.filter(username=username).first(), None
    if user and members().filter(user=user).exists():
        raise Conflict("This user is a member already.", field="username")
    if user and not existing:
        raise Conflict(
            "This user name is taken. Choose another, or invite the person, who can join with their account.",
            field="username",
        )
    if user is None and existing:
        raise Refused("There is no user of this name.", field="username")
    if user is None:
        user = User(username=username, email=email.lower())
        _validate(user, exclude=["password"])
        password = new_password(user)
    return NewMember(admit(user, role), password)


def admit(user: User, role: str) -> Membership:
    membership = Membership.objects.create(organization=current_organization(), user=user, role=role)
    audit.record("member.added", membership, user=str(user.id), role=role)
    return membership


def record_for(user: User, action: str) -> None:
    """Add what happened to an account to the trail of each organization that it can open."""
    for membership in user.memberships.select_related("organization"):
        with organization_scope(membership.organization, user):
            audit.record(action, membership)


def new_password(user: User) -> str:
    password = secrets.token_urlsafe(15)
    user.set_password(password)
    user.save()
    return password


def change_role(membership: Membership, role: str) -> Membership:
    if role != membership.role:
        _keep_an_admin(membership)
        membership.role = role
        membership.save()
        audit.record("member.changed", membership, user=str(membership.user_id), role=role)
    return membership


def remove_member(membership: Membership) -> None:
    _keep_an_admin(membership)
    audit.record("member.removed", membership, user=str(membership.user_id))
    membership.delete()


def tokens_seen_by(membership: Membership) -> QuerySet[Token]:
    """An admin sees the organization's tokens; anyone else, their own."""
    tokens = Token.objects.filter(membership__organization=membership.organization).select_related("membership__user")
    return tokens if membership.can(Ability.MANAGE) else tokens.filter(membership=membership)


def issue_token(membership: Membership, name: str, expires_at: datetime | None = None) -> tuple[Token, str]:
    secret = f"egm_{secrets.token_urlsafe(32)}"
    token = Token.objects.create(membership=membership, name=name, digest=token_digest(secret), expires_at=expires_at)
    audit.record("token.issued", token, user=str(membership.user_id))
    return token, secret


def revoke_token(token: Token) -> None:
    if token.revoked_at is None:
        token.revoked_at = timezone.now()
        token.save()
        audit.record("token.revoked", token)


def token_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()  # 256 random bits need no slow hash


def _keep_an_admin(leaving: Membership) -> None:
    lock(f"admins {leaving.organization_id}")
    if not members().filter(role=Role.ADMIN).exclude(id=leaving.id).exists():
        raise Conflict("An organization needs an admin. Make someone else an admin first.")


def _validate(instance: Model, exclude: list[str] | None = None) -> None:
    try:
        instance.full_clean(exclude)
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        raise Refused(messages[0], field=field) from None
