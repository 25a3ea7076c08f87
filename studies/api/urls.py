from django.urls import path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from studies.api import members, uploads

urlpatterns = [
    path("schema/", SpectacularJSONAPIView.as_view(), name="api-schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("readings/", uploads.Readings.as_view(), name="api-readings"),
    path("series/", uploads.Series.as_view(), name="api-series"),
    path("recordings/", uploads.Recordings.as_view(), name="api-recordings"),
    path("studies/", members.Studies.as_view(), name="api-studies"),
    path("studies/<slug:slug>/subjects/", members.Subjects.as_view(), name="api-subjects"),
    path("studies/<slug:slug>/sessions/", members.Sessions.as_view(), name="api-sessions"),
    path("studies/<slug:slug>/fields/", members.Fields.as_view(), name="api-fields"),
    path("studies/<slug:slug>/entries/", members.Entries.as_view(), name="api-entries"),
    path("studies/<slug:slug>/pairs/", members.Pairs.as_view(), name="api-pairs"),
    path("studies/<slug:slug>/estimates/", members.Estimates.as_view(), name="api-estimates"),
    path("studies/<slug:slug>/reports/", members.Reports.as_view(), name="api-reports"),
    path("studies/<slug:slug>/reports/<int:pk>/", members.Report.as_view(), name="api-report"),
]
