import time
from collections.abc import Callable

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.cache import add_never_cache_headers

from studies.models import User
from studies.sign_in.confirming import needs_second_factor

_NOTE_ACTIVITY_EVERY_S = 20

GetResponse = Callable[[HttpRequest], HttpResponse]


def guard_sessions(get_response: GetResponse) -> GetResponse:
    """Signs out the idle, insists on a finished account, and keeps pages out of a shared tablet's history."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.user.is_authenticated:
            _sign_out_if_idle(request)
        pages = _pages_to_finish_account(request, request.user) if isinstance(request.user, User) else ()
        if pages and request.path not in map(reverse, (*pages, "logout")):
            return redirect(pages[0])
        response = get_response(request)
        add_never_cache_headers(response)
        return response

    return middleware


def _pages_to_finish_account(request: HttpRequest, person: User) -> tuple[str, ...]:
    """The only pages open to someone who lacks a password of their own, or a second factor that is required."""
    if person.must_change_password:
        return ("account",)
    if needs_second_factor(person) and "has_second_factor" not in request.session:
        if not is_mfa_enabled(person):
            return ("mfa_activate_totp", "confirm", "provider-confirm", "openid_connect_callback")
        request.session["has_second_factor"] = True  # so that an observer's readings cost no further query
    return ()


def _sign_out_if_idle(request: HttpRequest) -> None:
    now = time.time()
    last_active = request.session.setdefault("last_active", now)
    if now - last_active > settings.IDLE_TIMEOUT_S:
        logout(request)
        messages.warning(request, "You were signed out after a time without activity.")
    elif now - last_active > _NOTE_ACTIVITY_EVERY_S and "X-Background" not in request.headers:
        request.session["last_active"] = now  # a page that refreshes itself is not activity
