from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

from estimation.estimators.cases import cases_of, pressures_in
from estimation.estimators.deep.designs import DESIGNS
from estimation.estimators.deep.engine import best_device
from estimation.estimators.deep.layers import Residual
from estimation.estimators.deep.networks import build
from estimation.estimators.settings import Settings
from estimation.estimators.workspace import Workspace
from tests.estimation.estimators.deep.planted import prepared, readings


def count(module, kind):
    return sum(isinstance(each, kind) for each in module.modules())


@pytest.mark.parametrize(
    ("name", "window", "steps", "convolutions", "dense_layers"),
    [
        ("cnn", (2, 2500), (128, 40), 6, 3),
        ("cnn-bigru-attention", (2, 2500), (128, 31), 10, 1),
        ("vgg16", (2, 625), (512, 20), 13, 3),
        ("resnet50", (2, 625), (2048, 20), 49 + 4, 1),  # four are shortcuts
        ("bilstm", (2, 625), (256, 625), 0, 2),
        ("reslstm", (2, 625), (128, 20), 9 + 3, 2),
    ],
)
@torch.no_grad()
def test_each_network_has_the_stated_shapes_by_default(name, window, steps, convolutions, dense_layers):
    assert DESIGNS[name].windowing(Settings()).shape == window
    network, windows = build(name, window, facts=3).eval(), torch.ones(1, *window)
    assert network.body(windows).shape == (1, *steps)
    assert (count(network.body, nn.Conv1d), count(network.head, nn.Linear)) == (convolutions, dense_layers)
    pressures, attention = network.estimate(windows, torch.ones(1, 3))
    assert pressures.shape == (1, 2)
    if name == "cnn-bigru-attention":
        assert network.body[0](windows).shape == (1, 512, 31)
        assert attention.shape == (1, 31) and attention.sum() == pytest.approx(1)
    if name == "resnet50":
        assert count(network, Residual) == 16


def test_the_cnn_as_published_has_the_papers_order_of_layers():
    network = build("cnn-as-published", (2, 2500), facts=0)
    block = [nn.Conv1d, nn.ReLU, nn.Conv1d, nn.ReLU, nn.BatchNorm1d, nn.MaxPool1d]
    assert [type(each) for each in network.body] == block * 3
    assert (count(network.head, nn.Linear), count(network.head, nn.Sigmoid), count(network.head, nn.ReLU)) == (3, 2, 0)


@pytest.fixture(scope="module")
def workspace():
    return Workspace()


@pytest.mark.parametrize("name", DESIGNS)
def test_a_planted_dependence_is_learned_for_unseen_subjects_and_not_from_shuffled_labels(name, workspace):
    seen, unseen = readings()[:48], readings()[48:]
    sizes = {
        "cnn-bigru-attention": {"epochs": 5},
        "vgg16": {"width": 0.03},
        "resnet50": {"epochs": 4},
        "reslstm": {"width": 0.25, "epochs": 6},
        "bilstm": {"width": 0.125, "window_s": 1, "epochs": 14},
    }.get(name, {})
    estimator, context = prepared(name, workspace=workspace, **{"epochs": 8, "batch": 8, **sizes})
    references = pressures_in(unseen)

    def share_of_the_means_error(lessons):
        estimates = estimator.predict(estimator.train(lessons, context), cases_of(unseen), context)
        return np.abs(estimates - references).mean() / np.abs(pressures_in(seen).mean(axis=0) - references).mean()

    order = np.random.default_rng(1).permutation(len(seen))
    shuffled = [replace(each, pressure=seen[other].pressure) for each, other in zip(seen, order, strict=True)]
    assert share_of_the_means_error(seen) < 0.65
    assert share_of_the_means_error(shuffled) > 0.85


def test_a_gpu_is_chosen_where_there_is_one(monkeypatch):
    for is_there, kind in ((True, "cuda"), (False, "cpu")):
        monkeypatch.setattr(torch.cuda, "is_available", lambda is_there=is_there: is_there)
        assert best_device().type == kind
