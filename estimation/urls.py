from django.urls import path

from estimation import views

urlpatterns = [
    path("studies/<slug:slug>/runs/", views.start, name="run-start"),
    path("studies/<slug:slug>/runs/<int:pk>/", views.run, name="run"),
]
