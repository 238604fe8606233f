import uuid
from typing import ClassVar, Self, TypeVar

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.db.models.functions import Now

from apps.organizations import keys
from apps.organizations.roles import ABILITIES, Ability, Role
from apps.organizations.tenancy import CurrentOrganization, current_organization_id

_Model = TypeVar("_Model", bound=models.Model)


class User(AbstractUser):
    """`is_superuser` marks the operator, who manages organizations and has no other right."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    is_staff = models.BooleanField(default=True, editable=False)  # the admin site is everyone's site


class Organization(models.Model):
    class Dates(models.TextChoices):
        SHIFTED = "shifted", "Shifted by a secret offset for each patient"
        YEARS = "years", "Years only"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    slug = models.SlugField(unique=True)
    name = models.CharField(max_length=200)
    dates = models.CharField(max_length=10, choices=Dates, default=Dates.SHIFTED)
    marker_settings = models.JSONField(default=dict, blank=True, help_text="Those that differ from the defaults.")
    storage_quota_bytes = models.PositiveBigIntegerField(null=True, blank=True, help_text="None: no quota.")
    running_jobs_quota = models.PositiveIntegerField(null=True, blank=True, help_text="None: no quota.")
    wrapped_key = models.TextField(default=keys.new_wrapped_key, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def file_name(self, *parts: object) -> str:
        """A name in storage, under this organization's prefix."""
        return "/".join(map(str, (self.id, *parts)))


class Membership(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    organization = models.ForeignKey(Organization, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["created_at"]
        verbose_name = "member"
        constraints = [models.UniqueConstraint(fields=["organization", "user"], name="one_membership")]

    def __str__(self) -> str:
        return self.user.username

    def can(self, ability: Ability) -> bool:
        return ability in ABILITIES[self.role]


class ScopedManager(models.Manager[_Model]):
    """The first wall: every query names the current organization."""

    def get_queryset(self) -> models.QuerySet[_Model]:
        return super().get_queryset().filter(organization_id=CurrentOrganization())


class Owned(models.Model):
    """A row of one organization. `policies.secure_tables` gives every such table the second wall."""

    append_only: ClassVar[bool] = False

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    organization = models.ForeignKey(
        Organization, models.PROTECT, default=current_organization_id, editable=False, related_name="+"
    )
    created_at = models.DateTimeField(db_default=Now(), editable=False)

    objects: ClassVar[ScopedManager[Self]] = ScopedManager()

    class Meta:
        abstract = True
        default_permissions = ()
