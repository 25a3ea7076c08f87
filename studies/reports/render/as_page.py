"""The report's part of its page, kept until the study's record changes."""

from dataclasses import dataclass

from django.core.cache import caches
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.safestring import SafeString

from studies import events
from studies.actions.sign_off import signatures_on
from studies.models import Method
from studies.reports.of_method import report_of_method
from studies.reports.render.as_html import report_context


@dataclass(frozen=True, slots=True)
class ReportBody:
    html: SafeString
    signature_keys: list[int]  # of those who signed exactly this report


def report_body(method: Method) -> ReportBody:
    """Every change moves the audit hash on, and the hash was read before the data, so a kept body is never behind."""
    key = f"{method.pk}:{method.study.audit_sha256}"
    if method.kind == Method.Kind.DEVICE:  # its baselines take heart rates from recordings, which are analysed later
        key = ":".join([key, *events.ask(events.asking_for_rates_version, study=method.study)])
    if (body := caches["reports"].get(key)) is None:
        caches["reports"].set(key, body := _render(method))
    return body


def _render(method: Method) -> ReportBody:
    # Reversed once: a large study has thousands of sessions.
    sessions_url = reverse("session", args=[method.study.slug, 0]).removesuffix("0/")
    report = report_of_method(method)
    signatures = signatures_on(method, report)
    context = report_context(report, lambda session: f"{sessions_url}{session.key}/?method={method.pk}", signatures)
    return ReportBody(render_to_string("reports/body.html", context), [each.pk for each in signatures])
