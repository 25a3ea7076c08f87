import time
from collections.abc import Callable

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.cache import add_never_cache_headers

_NOTE_ACTIVITY_EVERY_S = 20

GetResponse = Callable[[HttpRequest], HttpResponse]


def guard_sessions(get_response: GetResponse) -> GetResponse:
    """Signs out the idle, insists on a password of one's own, and keeps pages out of a shared tablet's history."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.user.is_authenticated:
            _sign_out_if_idle(request)
        must_change = getattr(request.user, "must_change_password", False)
        if must_change and request.path not in (reverse("account"), reverse("logout")):
            return redirect("account")
        response = get_response(request)
        add_never_cache_headers(response)
        return response

    return middleware


def _sign_out_if_idle(request: HttpRequest) -> None:
    now = time.time()
    last_active = request.session.setdefault("last_active", now)
    if now - last_active > settings.IDLE_TIMEOUT_S:
        logout(request)
        messages.warning(request, "You were signed out after a time without activity.")
    elif now - last_active > _NOTE_ACTIVITY_EVERY_S and "X-Background" not in request.headers:
        request.session["last_active"] = now  # a page that refreshes itself is not activity
