"""Under a study's address."""

from django.urls import path

from studies.views import monitoring, paper

urlpatterns = [
    path("verification/", monitoring.verification, name="verification"),
    path("sessions/<int:pk>/verify/", monitoring.verify, name="session-verify"),
    path("sign-off/results/", monitoring.hold, name="results-hold"),
    path("worksheets/", paper.worksheets, name="worksheets"),
    path("worksheets/sheets.pdf", paper.worksheets_file, name="worksheets-pdf"),
    path("sessions/<int:pk>/grid/", paper.grid, name="session-grid"),
    path("subjects/<int:pk>/casebook.pdf", paper.casebook, name="subject-casebook"),
]
