"""Signing in, the first run, one's own account, and the owner's list of all accounts."""

from typing import Any

from axes.utils import reset as end_lockout
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.views import LoginView
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST

from studies.access import StudyRequest
from studies.actions.accounts import (
    add_member_token,
    create_first_owner,
    needs_owner,
    set_account_open,
    set_temporary_password,
    setup_code,
)
from studies.forms.people import AccountForm, NameForm
from studies.models import User
from studies.views.posts import errors_to, posted


@method_decorator(login_not_required, name="dispatch")
class SignIn(LoginView):
    template_name = "accounts/login.html"

    def dispatch(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponseBase:
        return super().dispatch(request, *arguments, **options) if User.objects.exists() else redirect("first-run")


def locked_out(request: HttpRequest, *_: Any, **__: Any) -> HttpResponse:
    return render(request, "accounts/locked_out.html", {"minutes": settings.LOCKOUT_MINUTES}, status=429)


@login_not_required
def first_run(request: HttpRequest) -> HttpResponse:
    has_code, has_accounts = constant_time_compare(request.GET.get("code", ""), setup_code()), User.objects.exists()
    if not needs_owner() or (has_accounts and not has_code):
        return redirect("login")
    if not (has_code or _is_from_this_machine(request)):
        raise PermissionDenied("Open the set-up address that the server printed when it started.")
    form = AccountForm(posted(request))
    if form.is_valid():
        with errors_to(form):
            login(request, create_first_owner(form.save(commit=False)), backend=settings.AUTHENTICATION_BACKENDS[-1])
            return redirect("home")
    return render(request, "accounts/first_run.html", {"form": form})


def _is_from_this_machine(request: HttpRequest) -> bool:
    """Whoever gets here first owns the installation. A proxy's requests come from loopback too."""
    is_local_name = request.get_host().rpartition(":")[0] in ("localhost", "127.0.0.1", "[::1]")
    is_proxied = any(name in request.headers for name in ("X-Forwarded-For", "Forwarded", "X-Real-IP"))
    return request.META["REMOTE_ADDR"] in ("127.0.0.1", "::1") and is_local_name and not is_proxied


def account(request: StudyRequest) -> HttpResponse:
    user, token = request.user, None
    password_form, token_form = (
        PasswordChangeForm(user, posted(request, "password")),
        NameForm(posted(request, "token")),
    )
    if password_form.is_valid():
        if password_form.cleaned_data["new_password1"] != password_form.cleaned_data["old_password"]:
            user.must_change_password = False
            update_session_auth_hash(request, password_form.save())
            messages.success(request, "Your password is changed.")
            return redirect("home")
        password_form.add_error("new_password1", "This is the password that you have now.")
    if token_form.is_valid() and not user.must_change_password:
        token, token_form = add_member_token(user, token_form.cleaned_data["name"]), NameForm()
    context = {"password_form": password_form, "token_form": token_form, "token": token}
    return render(request, "accounts/account.html", {**context, "tokens": user.tokens.filter(revoked_at=None)})


@require_POST
def revoke_token(request: StudyRequest, pk: int) -> HttpResponse:
    request.user.tokens.filter(pk=pk, revoked_at=None).update(revoked_at=timezone.now())
    return redirect("account")


def accounts(request: StudyRequest) -> HttpResponse:
    _require_owner(request)
    return render(request, "accounts/list.html", {"accounts": User.objects.order_by("username")})


def other_account(request: StudyRequest, pk: int) -> HttpResponse:
    _require_owner(request)
    if (person := get_object_or_404(User, pk=pk)) == request.user:
        return redirect("account")
    form = SetPasswordForm(person, posted(request, "password"))
    if form.is_valid():
        set_temporary_password(person, form.cleaned_data["new_password1"], by=request.user)
        end_lockout(username=person.username)
        messages.success(request, f"{person} will choose a new password when they next sign in.")
        return redirect("accounts")
    if (wish := request.POST.get("do")) in ("close", "reopen"):
        set_account_open(person, wish == "reopen", by=request.user)
        return redirect("accounts")
    return render(request, "accounts/other.html", {"person": person, "form": form})


def _require_owner(request: StudyRequest) -> None:
    if not request.user.is_superuser:
        raise PermissionDenied("Only an owner can manage accounts.")
