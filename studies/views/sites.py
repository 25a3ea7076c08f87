"""A study's identity, its time zone and its sites."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from studies.access import StudyRequest, study_view
from studies.actions.sites import add_site, change_identity, change_site
from studies.forms.sites import IdentityForm, SiteChangeForm, SiteForm
from studies.views.posts import errors_to, posted


@study_view("manage")
def identity(request: StudyRequest) -> HttpResponse:
    form = IdentityForm(posted(request), request.study)
    if form.is_valid():
        values = dict(form.cleaned_data)
        seen, reason = values.pop("seen"), values.pop("reason")
        with errors_to(form):
            change_identity(request.study, values, seen=seen, reason=reason, by=request.user)
            messages.success(request, "Saved.")
            return redirect("identity", request.study.slug)
    return render(request, "studies/identity.html", {"form": form, "sites": request.study.sites.all()})


@study_view("manage")
def new(request: StudyRequest) -> HttpResponse:
    form = SiteForm(posted(request))
    if form.is_valid():
        with errors_to(form):
            add_site(request.study, by=request.user, **form.cleaned_data)
            return redirect("identity", request.study.slug)
    return render(request, "studies/form.html", {"form": form, "heading": "New site", "button": "Add site"})


@study_view("manage")
def change(request: StudyRequest, pk: int) -> HttpResponse:
    site = get_object_or_404(request.study.sites, pk=pk)
    form = SiteChangeForm(posted(request), site)
    if form.is_valid():
        with errors_to(form):
            change_site(site, by=request.user, **form.cleaned_data)
            return redirect("identity", request.study.slug)
    return render(request, "studies/form.html", {"form": form, "heading": f"Change site {site}", "button": "Save site"})
