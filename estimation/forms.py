from django import forms

from estimation.actions import LARGEST_SEED
from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.registry import ESTIMATORS


def _choices() -> dict[str, str]:
    return {
        f"{estimator.name}/{name}": f"{estimator.title}, {CALIBRATIONS[name].title}"
        for estimator in ESTIMATORS.values()
        for name in estimator.calibrations
    }


class RunForm(forms.Form):
    estimator = forms.ChoiceField(choices=_choices)
    seed = forms.IntegerField(min_value=0, max_value=LARGEST_SEED, initial=0)
