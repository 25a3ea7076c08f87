"""Starting a sign-in, and remembering when its person last proved who they are."""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.utils import perform_login
from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme

from studies.models import User

_CONFIRMED_FOR_S = 600
_PROVIDER_PROOF_FOR_S = 120

View = Callable[..., HttpResponseBase]


def sign_in(request: HttpRequest, person: User, then: str = "") -> HttpResponse:
    """The caller has checked the first credential. Whoever has a second factor is asked for it next."""
    if request.user.is_authenticated:
        logout(request)
    return perform_login(request, person, redirect_url=own_address(then))


def own_address(address: str) -> str:
    is_own = address.startswith("/") and url_has_allowed_host_and_scheme(address, allowed_hosts=None)
    return address if is_own else reverse("home")


def needs_second_factor(person: User) -> bool:
    return settings.REQUIRE_SECOND_FACTOR and not (person.identity and settings.PROVIDER_HAS_SECOND_FACTOR)


def note_confirmed(request: HttpRequest) -> None:
    request.session["confirmed_at"] = time.time()


def recently_confirmed(view: View) -> View:
    """For pages that change how a person signs in, which a passer-by at an open screen must not."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if time.time() - request.session.get("confirmed_at", 0) > _CONFIRMED_FOR_S:
            return redirect_to_login(request.path, "confirm", redirect_field_name="then")
        return view(request, **arguments)

    return guarded


def keep_provider_proof(request: HttpRequest, page: str) -> None:
    """It stands in for the password: on that page, once, and briefly."""
    request.session["provider_proof"] = [page, time.time()]


def has_provider_proof(request: HttpRequest) -> bool:
    page, given_at = request.session.get("provider_proof", ("", 0))
    return page == request.get_full_path() and time.time() - given_at < _PROVIDER_PROOF_FOR_S


def spend_provider_proof(request: HttpRequest) -> None:
    request.session.pop("provider_proof", None)
