from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from studies.access import StudyRequest, study_view
from studies.actions.links import invite
from studies.actions.members import add_new_member, invite_new_member, set_member
from studies.forms.people import InvitationForm, InviteAgainForm, MemberForm, NewMemberForm
from studies.models import MemberRole
from studies.sign_in.mail import can_mail, deliver
from studies.views.posts import errors_to, posted, reporting


@study_view("manage")
def members(request: StudyRequest) -> HttpResponse:
    study, link = request.study, None
    known = MemberForm(posted(request, "known"), prefix="known")
    invited = InvitationForm(posted(request, "invite"), prefix="invite")
    again = InviteAgainForm(posted(request, "again"))
    new = NewMemberForm(posted(request, "new"))
    if known.is_valid():
        with errors_to(known):
            set_member(study, known.cleaned_data["username"], known.cleaned_data["role"], by=request.user)
            return redirect("members", study.slug)
    if new.is_valid():
        add_new_member(study, new.save(commit=False), new.cleaned_data["role"], by=request.user)
        messages.success(request, f"Give {new.instance} their username and first password.")
        return redirect("members", study.slug)
    if invited.is_valid():
        link = invite_new_member(study, invited.save(commit=False), invited.cleaned_data["role"], by=request.user)
        invited = InvitationForm(prefix="invite")
    if again.is_valid():
        person = get_object_or_404(study.memberships, user__username=again.cleaned_data["username"]).user
        with reporting(request):
            link = invite(person, again.cleaned_data["email"], by=request.user)
    elif again.is_bound:
        messages.error(request, "That is not an email address, so no new link was made.")
    context = {
        "memberships": study.memberships.select_related("user").order_by("role", "user__username"),
        "roles": MemberRole.choices,
        "known": known,
        "invited": invited,
        "new": new,
        "can_mail": can_mail(),
        "delivery": link and deliver(request, link),
    }
    return render(request, "studies/members.html", context)
