from django.contrib.auth.views import LogoutView
from django.urls import URLPattern, include, path, re_path

from studies.models import FieldEntry, Measurement, Reference, Subject
from studies.reports.render.files import EXTENSIONS
from studies.views import (
    accounts,
    audit,
    bedside,
    board,
    devices,
    entries,
    fields,
    imports,
    members,
    observing,
    participation,
    planner,
    plans,
    queries,
    readings,
    records,
    reports,
    sessions,
    sign_off,
    sites,
    studies,
    subjects,
)


def _record_patterns(model: type[records.Row]) -> list[URLPattern]:
    """The pages of one subject or reading. Templates reach them by adding to the row's own address."""
    name, options = model.__name__.lower(), {"model": model}
    is_subject, base = model is Subject, f"{name}s/<int:pk>/"
    return [
        path(base, subjects.subject if is_subject else readings.reading, {} if is_subject else options, name),
        path(
            f"{base}correct/",
            subjects.correct if is_subject else readings.correct,
            {} if is_subject else options,
            f"{name}-correct",
        ),
        path(f"{base}exclusion/", records.exclusion, options, f"{name}-exclusion"),
        path(f"{base}query/", records.raise_query, options, f"{name}-query"),
    ]


study_patterns = [
    path("", studies.study, name="study"),
    path("start/", studies.landing, name="landing"),
    path("today/", board.today, name="today"),
    path("plan/", plans.plan, name="plan"),
    path("plan/edit/", plans.edit, name="plan-edit"),
    path("settings/", studies.settings, name="settings"),
    path("members/", members.members, name="members"),
    path("recruitment/", board.recruitment, name="board"),
    path("import/", imports.import_into_study, name="study-import"),
    path("subjects/", subjects.subjects, name="subjects"),
    path("subjects/new/", subjects.enrol, name="enrol"),
    path("subjects/<int:pk>/start/", subjects.start, name="session-start"),
    path("subjects/<int:pk>/consent/", participation.consent, name="subject-consent"),
    path("subjects/<int:pk>/eligibility/", participation.eligibility, name="subject-eligibility"),
    path("subjects/<int:pk>/outcome/", participation.outcome, name="subject-outcome"),
    path("subjects/<int:pk>/missed-visit/", participation.missed_visit, name="subject-missed-visit"),
    *(pattern for model in (Subject, Reference, Measurement) for pattern in _record_patterns(model)),
    path("measurements/<int:pk>/recording/", readings.upload_recording, name="measurement-recording"),
    path("subjects/<int:pk>/entry/", entries.add, name="subject-entry"),
    path("entries/<int:pk>/", entries.entry, name="entry"),
    path("entries/<int:pk>/correct/", entries.correct, name="entry-correct"),
    path("entries/<int:pk>/exclusion/", records.exclusion, {"model": FieldEntry}, "entry-exclusion"),
    path("entries/<int:pk>/query/", records.raise_query, {"model": FieldEntry}, "entry-query"),
    path("logs/", entries.logs, name="logs"),
    path("fields/", fields.fields, name="fields"),
    path("fields/new/", fields.new, name="field-new"),
    path("fields/ready/", fields.add_ready, name="field-ready"),
    path("fields/<int:pk>/", fields.change, name="field-change"),
    path("identity/", sites.identity, name="identity"),
    path("sites/new/", sites.new, name="site-new"),
    path("sites/<int:pk>/", sites.change, name="site-change"),
    path("sessions/", sessions.sessions, name="sessions"),
    path("sessions/<int:pk>/correct/", sessions.correct, name="session-correct"),
    path("sessions/<int:pk>/24-hours/", sessions.day_test, name="session-day-test"),
    path("sessions/<int:pk>/", readings.session, name="session"),
    path("sessions/<int:pk>/bedside/", bedside.bedside, name="bedside"),
    path("sessions/<int:pk>/bedside/control/", bedside.control, name="bedside-control"),
    path("observe/", observing.observe, name="observe"),
    path("observe/<int:pk>/", observing.enter, name="observe-enter"),
    path("recordings/<int:pk>/file/", readings.recording_file, name="recording-file"),
    path("reports/<int:pk>/", reports.report, name="report"),
    *(
        path(f"reports/<int:pk>/report.{each}", reports.report_file, {"extension": each}, f"report-{each}")
        for each in EXTENSIONS
    ),
    path("reports/<int:pk>/sign/", sign_off.sign, name="sign"),
    path("queries/", queries.queries, name="queries"),
    path("queries/<int:pk>/", queries.query, name="query"),
    path("devices/", devices.devices, name="devices"),
    path("devices/<int:pk>/", devices.change_device, name="device"),
    path("inbox/", devices.inbox, name="inbox"),
    path("inbox/<int:pk>/", devices.upload, name="upload"),
    path("audit/", audit.audit_trail, name="audit"),
    path("source-files/<int:pk>/", audit.source_file, name="source-file"),
    path("sign-off/", sign_off.sign_off, name="sign-off"),
    path("sign-off/lock/", sign_off.lock, name="lock"),
    re_path(
        r"^signatures/(?P<pk>[0-9]+)/report\.(?P<extension>html|json)$",
        sign_off.signed_report,
        name="signed-report",
    ),
    re_path(r"^signatures/(?P<pk>[0-9]+)/report\.(?P<extension>pdf)$", sign_off.signed_report, name="signed-report"),
    path("export/", sign_off.export, name="export"),
]

urlpatterns = [
    path("", studies.home, name="home"),
    path("login/", accounts.SignIn.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("first-run/", accounts.first_run, name="first-run"),
    path("account/", accounts.account, name="account"),
    path("account/tokens/<int:pk>/revoke/", accounts.revoke_token, name="token-revoke"),
    path("accounts/", accounts.accounts, name="accounts"),
    path("accounts/<int:pk>/", accounts.other_account, name="other-account"),
    path("new-study/", studies.new_study, name="new-study"),
    path("import/", imports.import_new_study, name="import"),
    path("import/template.csv", imports.template, name="import-template"),
    path("import/<slug:token>/", imports.preview, name="import-preview"),
    path("planner/", planner.pilot, name="planner"),
    path("planner/cda/", planner.credence, name="planner-cda"),
    path("planner/published/", planner.published, name="planner-published"),
    path("studies/<slug:slug>/", include(study_patterns)),
    path("api/v1/", include("studies.api.urls")),
]
