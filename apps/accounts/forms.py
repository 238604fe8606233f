from typing import Any

from allauth.account.forms import LoginForm, ResetPasswordForm
from django import forms
from django.contrib.auth.forms import BaseUserCreationForm

from apps.organizations.models import User

_PASSWORD_HINT = "At least 12 characters."


class SignInForm(LoginForm):
    """allauth's, with the usual name for its first field, which password managers and scripts look for."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["login"].label = "User name"
        self.fields["login"].widget.attrs["autofocus"] = True
        self.fields["password"].help_text = ""

    def add_prefix(self, field_name: str) -> str:
        return "username" if field_name == "login" else field_name


class ResetForm(ResetPasswordForm):
    def clean_email(self) -> str:
        email: str = super().clean_email()
        # Whoever has only a provider's sign-in must lose access when their hospital ends it.
        self.users: list[User] = [user for user in self.users if user.has_usable_password()]
        return email


class _LowerCaseEmail(forms.EmailField):
    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").lower()


class NewUserForm(BaseUserCreationForm[User]):
    email = _LowerCaseEmail(max_length=254, help_text="For resetting your password.")

    class Meta:
        model = User
        fields = ["username", "email"]
        labels = {"username": "User name"}
        help_texts = {"username": "Letters, digits and @ . + - _"}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password1"].help_text = _PASSWORD_HINT
        self.fields["password2"].label, self.fields["password2"].help_text = "Password (again)", ""


class EmailForm(forms.Form):
    email = _LowerCaseEmail(max_length=254, required=False, help_text="A link to reset your password goes here.")
