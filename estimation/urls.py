from django.urls import path

from estimation import api, views

urlpatterns = [
    path("studies/<slug:slug>/runs/", views.start, name="run-start"),
    path("studies/<slug:slug>/runs/<int:pk>/", views.run, name="run"),
    path("api/v1/recordings/<int:pk>/", api.RecordingState.as_view(), name="api-recording"),
]
