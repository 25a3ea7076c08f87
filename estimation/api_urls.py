from django.urls import path

from estimation.comparison.api import Compare
from estimation.frozen.api import UploadEstimates
from estimation.live.api import Live
from estimation.recordings.features_api import Features
from estimation.recordings.upload_api import UploadState
from estimation.runs.api import Cancel, Runs, RunState

urlpatterns = [
    path("live/", Live.as_view(), name="api-live"),
    path("uploads/<int:pk>/", UploadState.as_view(), name="api-upload"),
    path("studies/<slug:slug>/features/", Features.as_view(), name="api-features"),
    path("studies/<slug:slug>/runs/", Runs.as_view(), name="api-runs"),
    path("studies/<slug:slug>/runs/<int:pk>/", RunState.as_view(), name="api-run"),
    path("studies/<slug:slug>/runs/<int:pk>/cancel/", Cancel.as_view(), name="api-run-cancel"),
    path("studies/<slug:slug>/comparison/", Compare.as_view(), name="api-comparison"),
    path("studies/<slug:slug>/upload-estimates/", UploadEstimates.as_view(), name="api-upload-estimates"),
]
