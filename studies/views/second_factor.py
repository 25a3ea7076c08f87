"""django-allauth's pages for an authenticator app and its recovery codes."""

from typing import Any

from allauth.mfa.base import views as base
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp import views as totp
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.forms import Form
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from studies.actions.accounts import note_second_factor
from studies.sign_in.confirming import needs_second_factor, recently_confirmed


@login_not_required
def ask_for_code(request: HttpRequest) -> HttpResponseBase:
    if request.method == "POST" and "code" not in request.POST:  # the library would take it for a passkey
        return redirect("mfa_authenticate")
    return base.authenticate(request)


class _TurnOn(totp.ActivateTOTPView):
    def get_context_data(self, **options: Any) -> dict[str, Any]:
        context = super().get_context_data(**options)
        context["form"].fields["code"].widget.attrs = {"autocomplete": "one-time-code", "inputmode": "numeric"}
        return context | {"is_required": needs_second_factor(self.request.user)}

    @transaction.atomic
    def form_valid(self, form: Form) -> HttpResponse:
        response = super().form_valid(form)
        note_second_factor(self.request.user, is_on=True)
        update_session_auth_hash(self.request, self.request.user)
        return response


class _TurnOff(totp.DeactivateTOTPView):
    @transaction.atomic
    def form_valid(self, form: Form) -> HttpResponse:
        response = super().form_valid(form)
        note_second_factor(self.request.user, is_on=False)
        update_session_auth_hash(self.request, self.request.user)
        self.request.session.pop("has_second_factor", None)
        messages.success(self.request, "Your app's codes and your recovery codes no longer work.")
        return response


overview = base.index
turn_on = recently_confirmed(_TurnOn.as_view())
turn_off = recently_confirmed(_TurnOff.as_view())
recovery_codes = recently_confirmed(recovery.view_recovery_codes)
new_codes = recently_confirmed(recovery.generate_recovery_codes)
