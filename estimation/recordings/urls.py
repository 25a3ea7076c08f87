from django.urls import path

from estimation.recordings import views

urlpatterns = [
    path("", views.recordings, name="recordings"),
    path("reprocess/", views.reprocess, name="reprocess"),
    path("delay/", views.delay, name="recordings-delay"),
    path("<int:pk>/", views.recording, name="recording"),
    path("<int:pk>/window/", views.window, name="recording-window"),
    path("<int:pk>/review/", views.review, name="recording-review"),
]
