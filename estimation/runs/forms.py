from typing import Any

from django import forms

from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.recipe import settings_open_to
from estimation.estimators.registry import registry
from estimation.estimators.settings import MEANINGS
from estimation.runs.actions import LARGEST_SEED
from studies.validation.protocol.records import ReferenceKind

_CHOICES = {
    **dict.fromkeys(("demographics", "hypertension", "scale_free", "paper_layers"), ("yes", "no")),
    **dict.fromkeys(("cuff", "score_cuff"), tuple(kind.value for kind in ReferenceKind)),
    "recalibrate": ("threshold", "interval"),
}


def _estimators() -> list[tuple[str, list[tuple[str, str]]]]:
    return [
        (
            each.title,
            [(f"{each.name}/{name}", f"{each.title}, {CALIBRATIONS[name].title}") for name in each.calibrations],
        )
        for each in registry().estimators.values()
    ]


class RunForm(forms.Form):
    """The settings pass through as text: the action checks them, as it does for the command and the API."""

    estimator = forms.ChoiceField(choices=_estimators)
    seed = forms.IntegerField(min_value=0, max_value=LARGEST_SEED, initial=0)
    freeze = forms.BooleanField(required=False, label="Then train on every subject and freeze the model")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name, meaning in MEANINGS.items():
            shared: dict[str, Any] = {"required": False, "label": name, "label_suffix": "", "help_text": meaning}
            choices = [("", "default"), *((each, each) for each in _CHOICES.get(name, ()))]
            self.fields[name] = (
                forms.ChoiceField(choices=choices, **shared) if name in _CHOICES else forms.CharField(**shared)
            )

    def setting_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in MEANINGS]

    def settings_by_choice(self) -> dict[str, tuple[str, ...]]:
        estimators = registry().estimators.values()
        return {
            f"{each.name}/{name}": settings_open_to(each, name) for each in estimators for name in each.calibrations
        }
