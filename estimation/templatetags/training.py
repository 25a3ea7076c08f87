from typing import Any

from django import template

from estimation.estimators.deep.entries import pytorch_problem
from estimation.models import Training
from estimation.runs.training_figures import curve_figure
from studies.access import StudyRequest

register = template.Library()

_MOST_LISTED = 10


@register.inclusion_tag("estimation/learning_curve.html")
def learning_curve(training: Training | None) -> dict[str, Any]:
    if not training or not training.curve:
        return {"training": training}
    figure = curve_figure(training.curve, training.kept_epoch)
    return {"training": training, "figure": figure, "kept": training.curve[training.kept_epoch - 1]}


@register.inclusion_tag("estimation/deep_models.html")
def deep_models(request: StudyRequest) -> dict[str, Any]:
    study = request.study
    runs = study.runs.filter(job__is_training=True).exclude(method=None).only("title", "study").order_by("-pk")
    return {"study": study, "may_run": "edit" in request.can, "problem": pytorch_problem(), "runs": runs[:_MOST_LISTED]}
