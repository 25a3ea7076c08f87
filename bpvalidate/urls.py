from django.urls import include, path

urlpatterns = [
    path("", include("studies.urls")),
    path("", include("studies.sign_in.urls")),
    path("studies/<slug:slug>/", include("studies.monitoring_urls")),
    path("", include("estimation.urls")),
    path("studies/<slug:slug>/recordings/", include("estimation.recordings.urls")),
    path("studies/<slug:slug>/live/", include("estimation.live.urls")),
    path("", include("estimation.jobs.urls")),
    path("api/v1/", include("estimation.api_urls")),
]
handler404 = "studies.api.errors.not_found"
handler500 = "studies.api.errors.server_error"
