"""Calling an action from a view, so that a refusal reaches the person."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest, QueryDict

from studies.errors import ChangedError, InputError


def posted(request: HttpRequest, form_name: str | None = None) -> QueryDict | None:
    """The data to bind a form to. On a page with several forms, each button posts its form's name as `do`."""
    return request.POST if request.method == "POST" and form_name in (None, request.POST.get("do")) else None


def posted_text(request: HttpRequest, name: str) -> str:
    return request.POST.get(name, "").replace("\0", "")[:2000]


@contextmanager
def errors_to(form: BaseForm) -> Iterator[None]:
    try:
        yield
    except ChangedError:
        raise  # the form would show the old values again, so study_view opens it afresh
    except InputError as error:
        for problem in error.problems:
            form.add_error(None, problem)


@contextmanager
def reporting(request: HttpRequest, success: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            messages.error(request, problem)
    else:
        if success:
            messages.success(request, success)
