from django.urls import include, path

from studies.api.recordings import RecordingUpload
from studies.views import audit, devices, imports, reports, sessions, studies

study_patterns = [
    path("", studies.study, name="study"),
    path("import/", imports.import_into_study, name="study-import"),
    path("subjects/", sessions.subjects, name="subjects"),
    path("sessions/<int:pk>/", sessions.session, name="session"),
    path("recordings/<int:pk>/file/", sessions.recording_file, name="recording-file"),
    path("reports/<int:pk>/", reports.report, name="report"),
    path("reports/<int:pk>/report.json", reports.report_as_json, name="report-json"),
    path("reports/<int:pk>/report.html", reports.report_as_html, name="report-html"),
    path("devices/", devices.devices, name="devices"),
    path("devices/<int:pk>/revoke/", devices.revoke, name="device-revoke"),
    path("audit/", audit.audit_trail, name="audit"),
]

urlpatterns = [
    path("", studies.home, name="home"),
    path("import/", imports.import_new_study, name="import"),
    path("studies/<slug:slug>/", include(study_patterns)),
    path("api/v1/recordings/", RecordingUpload.as_view(), name="api-recordings"),
]
