"""Of django-allauth's pages, only those named here exist. The names with underscores are the ones that it looks up."""

from django.urls import path

from studies.views import accounts, links, provider, second_factor

urlpatterns = [
    path("login/", accounts.SignIn.as_view(), name="account_login"),
    path("login/code/", second_factor.ask_for_code, name="mfa_authenticate"),
    path("login/forgotten/", links.forgotten, name="forgotten"),
    path("login/link/<slug:token>/", links.link, name="link"),
    path("login/provider/", provider.start, name="provider-start"),
    path("login/provider/callback/", provider.callback, {"provider_id": "oidc"}, "openid_connect_callback"),
    path("account/confirm/", accounts.confirm, name="confirm"),
    path("account/confirm/provider/", provider.confirm, name="provider-confirm"),
    path("account/email/", accounts.email, name="account-email"),
    path("account/provider/", provider.switch, name="provider-switch"),
    path("account/second-factor/", second_factor.overview, name="mfa_index"),
    path("account/second-factor/on/", second_factor.turn_on, name="mfa_activate_totp"),
    path("account/second-factor/off/", second_factor.turn_off, name="mfa_deactivate_totp"),
    path("account/second-factor/recovery-codes/", second_factor.recovery_codes, name="mfa_view_recovery_codes"),
    path("account/second-factor/recovery-codes/new/", second_factor.new_codes, name="mfa_generate_recovery_codes"),
]
