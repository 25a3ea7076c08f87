from django.urls import path

from estimation.api import members, uploads

urlpatterns = [
    path("uploads/<int:pk>/", uploads.UploadState.as_view(), name="api-upload"),
    path("studies/<slug:slug>/features/", members.Features.as_view(), name="api-features"),
    path("studies/<slug:slug>/runs/", members.Runs.as_view(), name="api-runs"),
    path("studies/<slug:slug>/runs/<int:pk>/", members.RunState.as_view(), name="api-run"),
]
