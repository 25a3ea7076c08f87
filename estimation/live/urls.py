from django.urls import path

from estimation.live import views

urlpatterns = [
    path("", views.page, name="live"),
    path("<int:pk>/signal/", views.signal, name="live-signal"),
    path("<int:pk>/measure/", views.measure, name="live-measure"),
]
