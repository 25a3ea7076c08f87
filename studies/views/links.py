"""Opening an invitation or a reset, and asking for one."""

from threading import Thread

from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from studies.actions.links import find_link, links_for_forgotten_password, use_link
from studies.forms.people import ForgottenForm
from studies.sign_in.confirming import sign_in
from studies.sign_in.mail import can_mail, mail_link, url_of
from studies.views.posts import errors_to, posted
from studies.views.provider import leave_for_provider


@login_not_required
def link(request: HttpRequest, token: str) -> HttpResponse:
    """Looking does not use it up: mail filters open links too."""
    if (found := find_link(token)) is None:
        return render(request, "accounts/link_spent.html", status=404)
    if request.POST.get("do") == "provider":
        return leave_for_provider(request, "link", link=found.pk)
    form = SetPasswordForm(found.user, posted(request))
    if form.is_valid():
        with errors_to(form):
            return sign_in(request, use_link(found, password=form.cleaned_data["new_password1"]))
    return render(request, "accounts/link.html", {"person": found.user, "form": form})


@login_not_required
def forgotten(request: HttpRequest) -> HttpResponse:
    form = ForgottenForm(posted(request))
    if is_asked := can_mail() and form.is_valid():
        for each in links_for_forgotten_password(form.cleaned_data["name"]):
            # Apart, or the wait for the mail server would tell a stranger which accounts exist.
            Thread(target=mail_link, args=(each, url_of(request, each))).start()
    return render(request, "accounts/forgotten.html", {"form": form, "can_mail": can_mail(), "is_asked": is_asked})
