import pytest

from estimation.estimators.baselines import PLAIN_BASELINES
from estimation.estimators.evaluation import evaluate


@pytest.fixture(autouse=True)
def _without_the_slow_baselines(monkeypatch):
    monkeypatch.setitem(evaluate.__kwdefaults__, "baselines", PLAIN_BASELINES)
