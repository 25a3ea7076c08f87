"""django-allauth's hooks. The settings name these classes."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.http import HttpRequest

from studies.actions.accounts import clear_expired
from studies.models import User
from studies.sign_in.confirming import note_confirmed
from studies.views.provider import refused_by_provider, returned


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_reauthentication_required(self, *arguments: Any, **options: Any) -> bool:
        return False  # confirming.py does this, and can ask the identity provider too

    def add_message(self, *arguments: Any, **options: Any) -> None:
        """The pages have their own."""

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        note_confirmed(request)
        clear_expired()


class SecondFactorAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "incorrect_code": "This code is wrong, or has been used. Try your app's next one."
    }

    def get_totp_label(self, user: User) -> str:
        return f"{user.username} at {self.request.get_host()}"


class ProviderAdapter(DefaultSocialAccountAdapter):
    """The library speaks the protocol. It never gets as far as making or matching an account."""

    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        claims = sociallogin.account.extra_data.get("id_token")
        response = returned(request, claims, sociallogin.state["data"]) if claims else refused_by_provider(request)
        raise ImmediateHttpResponse(response)

    def on_authentication_error(self, request: HttpRequest, *arguments: Any, **details: Any) -> None:
        raise ImmediateHttpResponse(refused_by_provider(request, details.get("exception")))
