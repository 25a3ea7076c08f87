from django.urls import path

from estimation.jobs import views

urlpatterns = [
    path("health/", views.health, name="health"),
    path("jobs/", views.job_list, name="jobs"),
    path("jobs/<int:pk>/retry/", views.retry, name="job-retry"),
]
