import pytest
import torch

from estimation.estimators.evaluation import evaluate
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES

# As the trainer does. On a busy machine, threads that wait for each other take many times as long.
torch.set_num_threads(1)


@pytest.fixture(autouse=True)
def _without_the_slow_baselines(monkeypatch):
    monkeypatch.setitem(evaluate.__kwdefaults__, "baselines", PLAIN_BASELINES)
