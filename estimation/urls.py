from django.urls import path

from estimation.comparison import views as comparison
from estimation.frozen import views as frozen
from estimation.runs import plot_views
from estimation.runs import training_views as training
from estimation.runs import views as runs

urlpatterns = [
    path("studies/<slug:slug>/estimators/", runs.estimators, name="estimators"),
    path("studies/<slug:slug>/runs/", runs.start, name="run-start"),
    path("studies/<slug:slug>/runs/<int:pk>/", runs.run, name="run"),
    path("studies/<slug:slug>/runs/<int:pk>/cancel/", runs.cancel, name="run-cancel"),
    path("studies/<slug:slug>/runs/<int:pk>/importance/", runs.importance, name="run-importance"),
    path("studies/<slug:slug>/runs/<int:pk>/plots/", plot_views.plots, name="run-plots"),
    path("studies/<slug:slug>/runs/<int:pk>/training/", training.training, name="run-training"),
    path("studies/<slug:slug>/runs/<int:pk>/attention/", training.attention, name="run-attention"),
    path("studies/<slug:slug>/comparison/", comparison.comparison, name="comparison"),
    path("studies/<slug:slug>/comparison/run/", comparison.running, name="comparison-run"),
    path("studies/<slug:slug>/models/", frozen.models, name="frozen-models"),
    path("studies/<slug:slug>/models/add/", frozen.add, name="frozen-add"),
    path("studies/<slug:slug>/models/<int:pk>/use/", frozen.use, name="frozen-use"),
    path("studies/<slug:slug>/models/<int:pk>/file/", frozen.file, name="frozen-file"),
]
