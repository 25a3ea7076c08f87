from typing import Any

from allauth.core import context
from allauth.mfa.base.forms import AuthenticateForm
from allauth.mfa.utils import is_mfa_enabled
from axes.handlers.proxy import AxesProxyHandler
from django import forms
from django.contrib.auth import authenticate, user_login_failed
from django.http import QueryDict

from studies.access import StudyRequest
from studies.sign_in.confirming import has_provider_proof, spend_provider_proof


def _code_field() -> forms.CharField:
    return forms.CharField(
        label="Code",
        help_text="From your authenticator app, or a recovery code.",
        max_length=20,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )


class CodeForm(AuthenticateForm):
    """A wrong code counts towards the same lockout as a wrong password."""

    code = _code_field()
    code.widget.attrs["autofocus"] = True

    def clean_code(self) -> str:
        request, credentials = context.request, {"username": self.user.username}
        try:
            if not AxesProxyHandler.is_allowed(request, credentials):
                request.axes_locked_out = True
                raise forms.ValidationError("The account is locked.")
            return super().clean_code()
        except forms.ValidationError:
            user_login_failed.send(sender=__name__, credentials=credentials, request=request)
            raise


class CredentialsForm(forms.Form):
    """Asks again for all that the person signs in with: their password or their provider, and their code."""

    password = forms.CharField(label="Your password", strip=False, widget=forms.PasswordInput({"autocomplete": "off"}))
    code = _code_field()

    def __init__(self, request: StudyRequest, data: QueryDict | None, **options: Any) -> None:
        super().__init__(data, **options)
        self.request, self.person = request, request.user
        if self.person.identity:
            del self.fields["password"]
        if not is_mfa_enabled(self.person):
            del self.fields["code"]

    @property
    def awaits_provider(self) -> bool:
        return bool(self.person.identity) and not has_provider_proof(self.request)

    def clean_password(self) -> None:
        password = self.cleaned_data["password"]
        if authenticate(self.request, username=self.person.username, password=password) != self.person:
            raise forms.ValidationError("This is not your password.")

    def clean(self) -> None:
        if self.awaits_provider:
            raise forms.ValidationError("Confirm who you are first. A confirmation lasts two minutes.")
        if "code" in self.fields and not self.errors:  # last, because checking a code uses it up
            code_form = CodeForm({"code": self.cleaned_data["code"]}, user=self.person)
            for problem in code_form.errors.get("code", ()):
                self.add_error("code", problem)
        if not self.errors:
            spend_provider_proof(self.request)
