"""Signing in, the first run, one's own account, and the owner's list of all accounts."""

import logging
from typing import Any

from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm, PasswordChangeForm, SetPasswordForm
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
    change_own_password,
    create_first_owner,
    needs_owner,
    remove_second_factor,
    set_account_open,
    set_email,
    set_temporary_password,
    setup_code,
)
from studies.actions.links import reset_by_link
from studies.forms.credentials import CredentialsForm
from studies.forms.people import AccountForm, EmailForm, NameForm
from studies.models import User
from studies.sign_in.confirming import note_confirmed, own_address, recently_confirmed, sign_in
from studies.sign_in.mail import can_mail, deliver
from studies.views.posts import errors_to, posted, reporting

logger = logging.getLogger(__name__)


@method_decorator(login_not_required, name="dispatch")
class SignIn(LoginView):
    template_name = "accounts/login.html"

    def dispatch(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponseBase:
        return super().dispatch(request, *arguments, **options) if User.objects.exists() else redirect("first-run")

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        return sign_in(self.request, form.get_user(), self.get_success_url())


def locked_out(request: HttpRequest, _response: HttpResponse, credentials: dict[str, str] | None) -> HttpResponse:
    # Only a real account is named: what was typed as a username may be a password.
    if person := User.objects.filter(username=(credentials or {}).get("username", "")).first():
        logger.warning("The account %s is locked after too many wrong passwords or codes", person.username)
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
            return sign_in(request, create_first_owner(form.save(commit=False)))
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
            change_own_password(user, password_form.cleaned_data["new_password1"])
            update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed.")
            return redirect("home")
        password_form.add_error("new_password1", "This is the password that you have now.")
    if token_form.is_valid() and not user.must_change_password:
        token, token_form = add_member_token(user, token_form.cleaned_data["name"]), NameForm()
    context = {
        "password_form": password_form,
        "token_form": token_form,
        "token": token,
        "tokens": user.tokens.filter(revoked_at=None),
        "has_second_factor": is_mfa_enabled(user),
        "can_mail": can_mail(),
    }
    return render(request, "accounts/account.html", context)


def confirm(request: StudyRequest) -> HttpResponse:
    form = CredentialsForm(request, posted(request))
    if form.is_valid():
        note_confirmed(request)
        return redirect(own_address(request.GET.get("then", "")))
    return render(request, "accounts/confirm.html", {"form": form})


@recently_confirmed
def email(request: StudyRequest) -> HttpResponse:
    form = EmailForm(posted(request), initial={"email": request.user.email})
    if form.is_valid():
        set_email(request.user, form.cleaned_data["email"])
        return redirect("account")
    return render(request, "accounts/email.html", {"form": form})


@require_POST
def revoke_token(request: StudyRequest, pk: int) -> HttpResponse:
    request.user.tokens.filter(pk=pk, revoked_at=None).update(revoked_at=timezone.now())
    return redirect("account")


def accounts(request: StudyRequest) -> HttpResponse:
    _require_owner(request)
    context = {
        "accounts": User.objects.order_by("username"),
        "with_second_factor": set(Authenticator.objects.values_list("user", flat=True)),
    }
    return render(request, "accounts/list.html", context)


def other_account(request: StudyRequest, pk: int) -> HttpResponse:
    _require_owner(request)
    if (person := get_object_or_404(User, pk=pk)) == request.user:
        return redirect("account")
    form = SetPasswordForm(person, posted(request, "password"))
    if form.is_valid():
        set_temporary_password(person, form.cleaned_data["new_password1"], by=request.user)
        messages.success(request, f"{person} will choose a new password when they next sign in.")
        return redirect("accounts")
    wish, delivery = request.POST.get("do"), None
    if wish in ("close", "reopen"):
        set_account_open(person, wish == "reopen", by=request.user)
        return redirect("accounts")
    if wish == "second-factor":
        remove_second_factor(person, by=request.user)
        messages.success(request, f"{person} has no second factor now.")
        return redirect("other-account", pk)
    if wish == "link":
        with reporting(request):
            delivery = deliver(request, reset_by_link(person, by=request.user))
    context = {"person": person, "form": form, "delivery": delivery, "has_second_factor": is_mfa_enabled(person)}
    return render(request, "accounts/other.html", context)


def _require_owner(request: StudyRequest) -> None:
    if not request.user.is_superuser:
        raise PermissionDenied("Only an owner can manage accounts.")
