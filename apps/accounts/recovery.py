"""What the server's operator does for a user who cannot get in."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.urls import reverse

from apps.accounts.services import record_for
from apps.common.errors import Refused
from apps.organizations.models import User


def reset_link(username: str, *, drop_two_factor: bool = False) -> str:
    """Without EGMLAB_URL, only its path."""
    user = User.objects.filter(username=username).first()
    if user is None:
        raise Refused("There is no user of this name.")
    if drop_two_factor and Authenticator.objects.filter(user=user).delete()[0]:
        record_for(user, "user.two_factor_off")
    record_for(user, "user.reset_link_made")
    parts = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return settings.EGMLAB_URL + reverse("account_reset_password_from_key", kwargs=parts)
