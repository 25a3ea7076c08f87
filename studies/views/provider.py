"""Going to the identity provider and coming back: to sign in, to use a link, to switch to it, or to confirm."""

import logging
import time
from typing import Any

from allauth.socialaccount.adapter import get_adapter
from allauth.socialaccount.providers.openid_connect import views as library
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST
from requests import RequestException

from studies.access import StudyRequest
from studies.actions.accounts import switch_to_identity
from studies.actions.links import live_links, use_link
from studies.errors import InputError
from studies.models import User
from studies.sign_in.confirming import keep_provider_proof, own_address, recently_confirmed, sign_in
from studies.templatetags.sign_in import provider_name

logger = logging.getLogger(__name__)

_CLOCKS_DIFFER_S = 30
# Tablets are shared, so the provider must not wave through whoever last signed in to it.
_ASK_AFRESH = {"prompt": "login", "max_age": "0"}
_NO_PROPER_ANSWER = (RequestException, KeyError)

Errand = dict[str, Any]  # why the person went; it stays in their session


@login_not_required
@require_POST
def start(request: HttpRequest) -> HttpResponse:
    return leave_for_provider(request, "sign in", then=request.POST.get("next", ""))


@require_POST
def confirm(request: StudyRequest) -> HttpResponse:
    return leave_for_provider(request, "confirm", then=own_address(request.POST.get("then", "")))


@recently_confirmed
def switch(request: StudyRequest) -> HttpResponse:
    _require_provider()
    if request.method == "POST":
        return leave_for_provider(request, "switch", person=request.user.pk)
    return render(request, "accounts/provider_switch.html")


def leave_for_provider(request: HttpRequest, purpose: str, **details: object) -> HttpResponse:
    _require_provider()
    errand = {"purpose": purpose, "left_at": time.time(), **details}
    provider = get_adapter().get_provider(request, "oidc")
    try:
        leaving = provider.redirect(request, "login", data=errand, scope=["openid"], auth_params=dict(_ASK_AFRESH))
    except _NO_PROPER_ANSWER as error:
        return refused_by_provider(request, error)
    # A page, not a redirect: the content security policy lets no form end at another host.
    return render(request, "accounts/provider_leaving.html", {"address": leaving["Location"]})


@login_not_required
@require_GET
def callback(request: HttpRequest, provider_id: str) -> HttpResponse:
    try:
        return library.callback(request, provider_id)
    except _NO_PROPER_ANSWER as error:
        return refused_by_provider(request, error)


def refused_by_provider(request: HttpRequest, error: Exception | None = None) -> HttpResponse:
    if error is None:
        return _refusal(request, f"The sign-in at {provider_name()} was cancelled, refused or took too long.")
    logger.error("The identity provider gave no usable answer", exc_info=error)
    problem = f"No usable answer came from {provider_name()}. If this goes on, tell whoever runs this site."
    return _refusal(request, problem, status=502)


def returned(request: HttpRequest, claims: dict[str, Any], errand: Errand) -> HttpResponse:
    """`claims` are those of an ID token that the library has checked."""
    identity = f"{claims['iss']} {claims['sub']}"
    try:
        _check_asked_afresh(claims.get("auth_time"), errand)
        match errand["purpose"]:
            case "sign in":
                return sign_in(request, _person_with(identity), errand["then"])
            case "link":
                return _use_link(request, identity, errand)
            case "switch":
                return _switch(request, identity, errand)
            case _:
                return _confirm(request, identity, errand)
    except InputError as error:
        return _refusal(request, str(error))


def _check_asked_afresh(auth_time: object, errand: Errand) -> None:
    """Some providers leave `auth_time` out. That will do for signing in, but not for a signature."""
    if auth_time is None and errand["purpose"] != "confirm":
        return
    if not isinstance(auth_time, int | float) or auth_time < errand["left_at"] - _CLOCKS_DIFFER_S:
        raise InputError(f"The answer from {provider_name()} does not show that it asked you again (auth_time).")


def _person_with(identity: str) -> User:
    if person := User.objects.filter(identity=identity, is_active=True).first():
        return person
    raise InputError("No open account here belongs to that sign-in. Ask the study's investigator for an invitation.")


def _use_link(request: HttpRequest, identity: str, errand: Errand) -> HttpResponse:
    if (link := live_links().filter(pk=errand["link"]).first()) is None:
        raise InputError("This link has been used, or is out of date.")
    return sign_in(request, use_link(link, identity=identity))


def _switch(request: HttpRequest, identity: str, errand: Errand) -> HttpResponse:
    person = request.user
    if not isinstance(person, User) or person.pk != errand["person"]:
        raise InputError("You were signed out meanwhile. Sign in, and try again.")
    switch_to_identity(person, identity)
    update_session_auth_hash(request, person)
    messages.success(request, f"From now on you sign in with {provider_name()}.")
    return redirect("account")


def _confirm(request: HttpRequest, identity: str, errand: Errand) -> HttpResponse:
    if identity != getattr(request.user, "identity", None):
        raise InputError("That sign-in is not the one of the person who is signed in here.")
    keep_provider_proof(request, errand["then"])
    return redirect(errand["then"])


def _refusal(request: HttpRequest, problem: str, status: int = 400) -> HttpResponse:
    return render(request, "accounts/provider_refused.html", {"problem": problem}, status=status)


def _require_provider() -> None:
    if not provider_name():
        raise Http404
