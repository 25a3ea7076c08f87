from django.urls import path

from estimation.api import members, runs, uploads
from estimation.live.api import Live

urlpatterns = [
    path("live/", Live.as_view(), name="api-live"),
    path("uploads/<int:pk>/", uploads.UploadState.as_view(), name="api-upload"),
    path("studies/<slug:slug>/features/", members.Features.as_view(), name="api-features"),
    path("studies/<slug:slug>/runs/", runs.Runs.as_view(), name="api-runs"),
    path("studies/<slug:slug>/runs/<int:pk>/", runs.RunState.as_view(), name="api-run"),
    path("studies/<slug:slug>/runs/<int:pk>/cancel/", runs.Cancel.as_view(), name="api-run-cancel"),
    path("studies/<slug:slug>/comparison/", runs.Compare.as_view(), name="api-comparison"),
    path("studies/<slug:slug>/upload-estimates/", runs.UploadEstimates.as_view(), name="api-upload-estimates"),
]
