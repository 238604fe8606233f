from dataclasses import asdict
from typing import Any

from django.conf import settings
from rest_framework import serializers

from apps.accounts.models import Invitation, Token
from apps.organizations.models import Membership, Organization
from apps.organizations.roles import Role
from egmlab import markers


class OrganizationSerializer(serializers.ModelSerializer):
    marker_settings = serializers.DictField(required=False, help_text="Those that differ from the defaults.")

    class Meta:
        model = Organization
        fields = ["id", "slug", "name", "dates", "marker_settings", "created_at"]
        read_only_fields = ["slug"]

    def validate_marker_settings(self, given: dict[str, Any]) -> dict[str, Any]:
        defaults = asdict(markers.Settings())
        checked = {}
        for name, value in given.items():
            if name not in defaults:
                raise serializers.ValidationError(f"The settings are: {', '.join(defaults)}.")
            kind = type(defaults[name])
            if type(value) is not kind and not (kind is float and type(value) is int):
                raise serializers.ValidationError(f"{name} takes a value like {defaults[name]!r}.")
            if value != defaults[name]:
                checked[name] = kind(value)
        try:
            markers.Settings(**checked)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None
        return checked


class NewOrganizationSerializer(serializers.Serializer):
    slug = serializers.SlugField(max_length=50)
    name = serializers.CharField(max_length=200)
    admin = serializers.CharField(max_length=150, write_only=True, help_text="The user name of its first admin.")
    existing = serializers.BooleanField(default=False, write_only=True, help_text="The admin has an account.")
    password = serializers.CharField(read_only=True, allow_null=True, help_text="The new admin's, shown once.")


class MemberSerializer(serializers.ModelSerializer):
    username = serializers.CharField(source="user.username", read_only=True)
    email = serializers.CharField(source="user.email", read_only=True)

    class Meta:
        model = Membership
        fields = ["id", "username", "email", "role", "created_at"]


class NewMemberSerializer(serializers.Serializer):
    username = serializers.CharField(max_length=150)
    email = serializers.EmailField(default="", allow_blank=True, max_length=254)
    role = serializers.ChoiceField(Role.choices)


class AddedMemberSerializer(MemberSerializer):
    password = serializers.CharField(read_only=True, allow_null=True, help_text="A new user's, shown once.")

    class Meta(MemberSerializer.Meta):
        fields = [*MemberSerializer.Meta.fields, "password"]


class InvitationSerializer(serializers.ModelSerializer):
    invited_by = serializers.CharField(source="invited_by.username", read_only=True)

    class Meta:
        model = Invitation
        fields = ["id", "email", "role", "invited_by", "created_at", "expires_at"]


class SentInvitationSerializer(InvitationSerializer):
    link = serializers.CharField(read_only=True, help_text="Shown once. Whoever has it can join.")
    mailed = serializers.BooleanField(read_only=True, help_text="If false, pass the link on yourself.")

    class Meta(InvitationSerializer.Meta):
        fields = [*InvitationSerializer.Meta.fields, "link", "mailed"]


class TokenSerializer(serializers.ModelSerializer):
    username = serializers.CharField(source="membership.user.username", read_only=True)
    days = serializers.IntegerField(
        write_only=True,
        min_value=1,
        max_value=settings.EGMLAB_MAX_TOKEN_DAYS,
        default=min(90, settings.EGMLAB_MAX_TOKEN_DAYS),
        help_text="How long it lasts. It never outlasts a token that makes it.",
    )

    class Meta:
        model = Token
        fields = ["id", "name", "days", "username", "created_at", "expires_at", "last_used_at", "revoked_at"]


class IssuedTokenSerializer(TokenSerializer):
    token = serializers.CharField(read_only=True, help_text="Shown once.")

    class Meta(TokenSerializer.Meta):
        fields = [*TokenSerializer.Meta.fields, "token"]
