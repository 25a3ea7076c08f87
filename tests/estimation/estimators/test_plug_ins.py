"""The manual's example, installed as another package would install it."""

import re

import numpy as np
import pytest

from estimation.estimators.registry import ENTRY_POINT_GROUP, look_up, registry
from studies.errors import InputError
from tests.estimation.estimators.studies import baseline, cohort, mae, run
from tests.helpers import ROOT

MANUAL = ROOT / "docs" / "estimators.md"


@pytest.fixture
def _installed(tmp_path, monkeypatch):
    (tmp_path / "my_estimator.py").write_text(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    (about := tmp_path / "my_estimator-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: my-estimator\nVersion: 1\n")
    points = ["heart-rate = my_estimator:HEART_RATE", "lost = no_such_module:X", "twin = my_estimator:HEART_RATE"]
    (about / "entry_points.txt").write_text("\n".join([f"[{ENTRY_POINT_GROUP}]", *points]))
    monkeypatch.syspath_prepend(tmp_path)
    registry.cache_clear()
    yield
    registry.cache_clear()


@pytest.mark.usefixtures("_installed")
@pytest.mark.parametrize("calibration", ["none", "blend"])
def test_the_example_learns_with_folds_and_calibration(calibration):
    rates = np.random.default_rng(0).uniform(50, 100, 40)
    evaluation = run(cohort(60 + rates, each=4), [{"hr_bpm": each} for each in rates], "heart-rate", calibration)
    assert mae(evaluation.outcomes, 60 + rates) < 0.01
    assert 0.01 < mae(baseline(evaluation, "heart-rate"), 60 + rates) < 2  # the baseline of that name is another thing


@pytest.mark.usefixtures("_installed")
def test_a_broken_plug_in_is_named_and_harms_no_other():
    assert "its name or its title" in registry().broken["twin"]
    with pytest.raises(InputError, match="no_such_module:X cannot be loaded"):
        look_up("lost")
    assert look_up("ridge").title == "Ridge regression, no calibration"
