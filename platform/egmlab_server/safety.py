"""Refuses to start with what would leak or lose data. Each problem is a sentence that says what to do."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.files.base import ContentFile
from django.core.files.storage import Storage, storages
from django.db import OperationalError, connections

from apps.common import health
from apps.common.errors import Refused
from apps.files.storage import STORE_MARK
from apps.organizations import keys, policies
from apps.organizations.models import Organization

_SHORTEST_SECRET = {"EGMLAB_SECRET_KEY": 50, "EGMLAB_MASTER_KEY": 32, "EGMLAB_METRICS_TOKEN": 16}


def exit_if_unsafe() -> None:
    """Every web process, worker and scheduler calls this first, however it was started."""
    with exiting():
        check_before_migrating()
        if not health.is_migrated():
            raise Refused("The database is empty, or from an earlier release. Run: egmlab migrate")
        check_stored_data()


@contextmanager
def exiting() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        sys.exit(f"Error: {refusal}")
    except OperationalError as error:
        sys.exit(f"Error: The database cannot be used: {error}")
    finally:
        connections.close_all()  # the caller is about to fork


def check_before_migrating() -> None:
    _refuse(_problems_of_settings())
    if policies.serving_role_bypasses_policies():
        raise Refused(
            "The role in DATABASE_URL is a superuser or has BYPASSRLS, or is a member of such a role, so PostgreSQL "
            "would not keep hospitals apart. Give a plain role there, and the stronger one in DATABASE_ADMIN_URL."
        )


def check_admin_role() -> None:
    with connections["admin"].cursor() as cursor:
        cursor.execute("SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user")
        if not cursor.fetchone()[0]:
            raise Refused("The role in DATABASE_ADMIN_URL needs BYPASSRLS, or migrations would miss every row.")


def check_stored_data() -> None:
    if open_tables := policies.tables_without_policy():
        raise Refused(f"These tables lack their one forced row-level security policy: {', '.join(open_tables)}.")
    if organization := Organization.objects.first():
        try:
            keys.unwrap(organization.wrapped_key)
        except ImproperlyConfigured:
            raise Refused("The master key is not the one that this database was made with.") from None


def mark_store() -> None:
    with _store() as store:
        if not store.exists(STORE_MARK):
            store.save(STORE_MARK, ContentFile(b"Each part of an EGMlab server looks for this file as it starts.\n"))


def check_store_is_shared() -> None:
    """A part with a folder of its own would keep uploads where no worker finds them, and lose them with its disk."""
    with _store() as store:
        if not store.exists(STORE_MARK):
            raise Refused(
                "This is not the store of files that `egmlab migrate` saw. Run that first, and give every part the "
                "same EGMLAB_S3_BUCKET, or the same volume at $EGMLAB_HOME/files."
            )


@contextmanager
def _store() -> Iterator[Storage]:
    """Not the default instance, whose connection a fork would inherit."""
    try:
        yield storages.create_storage(settings.STORAGES["default"])
    except Refused:
        raise
    except Exception as error:
        raise Refused(f"The store of files cannot be used: {error}") from error


def _refuse(problems: Iterable[str]) -> None:
    if text := "\n".join(problems):
        raise Refused(text)


def _problems_of_settings() -> Iterator[str]:
    for name, length in _SHORTEST_SECRET.items():
        secret = os.environ.get(name)
        if secret and (len(secret) < length or len(set(secret)) < 8):
            yield f"{name} is too easy to guess. Give at least {length} random characters: openssl rand -hex 32"
    address = urlsplit(settings.EGMLAB_URL)
    if settings.EGMLAB_URL and (address.scheme not in ("http", "https") or not address.hostname or address.path):
        yield "EGMLAB_URL must be an address with no path, such as https://egmlab.example.org."
    elif "*" in settings.ALLOWED_HOSTS:
        yield "EGMLAB_ALLOWED_HOSTS must name hosts, not *."
    elif address.scheme != "https" and not set(settings.ALLOWED_HOSTS) <= set(settings.EGMLAB_LOOPBACK_HOSTS):
        yield "Passwords and patients' data would cross the network in clear. Set EGMLAB_URL to an https:// address."
    for provider in settings.SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"]:
        issuer = urlsplit(provider["settings"]["server_url"])
        if issuer.scheme != "https" and issuer.hostname not in settings.EGMLAB_LOOPBACK_HOSTS:
            yield f"The issuer of {provider['provider_id']} in EGMLAB_OIDC_PROVIDERS must be an https:// address."
