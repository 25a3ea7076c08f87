"""Locking a study and signing its frozen reports."""

import hashlib

from django.utils import timezone

from studies import files
from studies.actions.audit import Actor, changing, required_reason
from studies.errors import InputError
from studies.events import asking_to_lock
from studies.models import MemberRole, Method, Query, Session, Signature, Study, User
from studies.models.device import IN_INBOX
from studies.models.session import IS_OPEN
from studies.reports.content.phrases import counted
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_json
from studies.reports.render.files import export_report
from studies.reports.report import Report
from studies.trail.verification import verify_study


def lock_blockers(study: Study) -> list[str]:
    sessions = Session.objects.filter(IS_OPEN, subject__study=study).select_related("subject")
    queries = Query.objects.filter(subject__study=study).exclude(state=Query.State.CLOSED)
    waiting = study.uploads.filter(IN_INBOX).count()
    return [
        *(f"Session {each.label} of subject {each.subject} is not finished." for each in sessions),
        *(f"The {each} is {each.state}, not closed." for each in queries),
        *[f"The inbox holds {counted(waiting, 'upload')}."] * bool(waiting),
        *(blocker for _, blockers in asking_to_lock.send(Study, study=study) for blocker in blockers or ()),
    ]


def lock_study(study: Study, *, by: Actor) -> None:
    tampering = [f"The record does not verify: {problem}." for problem in verify_study(study)]
    with changing(study, by) as trail:
        if blockers := lock_blockers(study) + tampering:
            raise InputError(*blockers)
        trail.update("lock study", study, locked_at=timezone.now())


def unlock_study(study: Study, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(study, by, even_if_locked=True) as trail:
        trail.update("unlock study", study, reason, locked_at=None)
        for signature in study.signatures.filter(voided_at=None):
            trail.update("void signature", signature, reason, voided_at=timezone.now(), void_reason=reason)


def report_sha256(report: Report) -> str:
    return hashlib.sha256(report_json(report).encode()).hexdigest()


def signatures_on(method: Method, report: Report) -> list[Signature]:
    """Only those on exactly this report: a later version of the software may word or count it otherwise."""
    standing = list(method.signatures.filter(voided_at=None).order_by("pk"))
    sha256 = report_sha256(report) if standing else ""
    return [signature for signature in standing if signature.report_sha256 == sha256]


def sign_report(method: Method, *, meaning: Signature.Meaning, seen_sha256: str, by: User) -> Signature:
    """The caller has checked the credentials. `seen_sha256` is that of the report that the signer was shown."""
    with changing(method.study, by, even_if_locked=True) as trail:
        study = trail.study
        if not study.memberships.filter(user=by, role=MemberRole.INVESTIGATOR).exists():
            raise InputError("Only an investigator of this study can sign.")
        if not study.locked_at:
            raise InputError("Lock the study first: a report is signed only when nothing can change it.")
        report = report_of_method(study.methods.get(pk=method.pk))
        if report.about.stale:
            raise InputError("The study has changed since this run. Unlock it and run the estimator again.")
        if report_sha256(report) != seen_sha256:
            raise InputError("The report has changed since you opened this page. Read it again before you sign.")
        if twin := method.signatures.filter(
            signer=by, meaning=meaning, report_sha256=seen_sha256, voided_at=None
        ).first():
            return twin
        signature = Signature(
            study=study, method=method, signer=by, name=str(by), signed_at=timezone.now(), meaning=meaning
        )
        signature.report_sha256 = files.store(report_json(report).encode())
        signature.html_sha256 = files.store(export_report(report, "html", [signature], study.audit_sha256))
        signature.pdf_sha256 = files.store(export_report(report, "pdf", [signature], study.audit_sha256))
        signature.save()
        trail.created("sign report", [signature])
    return signature
