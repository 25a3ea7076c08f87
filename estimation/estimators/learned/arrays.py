"""Fitted scikit-learn models as plain arrays, and their predictions from those arrays.

A model file therefore never becomes a scikit-learn object, whose compiled code trusts the indices that it is given.
It also outlives the version of scikit-learn that made it.
"""

from typing import Any

import numpy as np

from estimation.estimators.interface import Weights
from studies.formats.waveforms.waveform import FloatArray

DEEPEST_TREE = 40


def of_linear(model: Any) -> Weights:
    return {"slopes": model.coef_, "intercept": np.array(model.intercept_)}


def linear(weights: Weights, inputs: FloatArray) -> FloatArray:
    return inputs @ weights["slopes"] + weights["intercept"]


def of_kernel(model: Any) -> Weights:
    return {
        "vectors": model.support_vectors_,
        "squares": np.sum(model.support_vectors_**2, axis=1),
        "gamma": np.array(model.gamma),
        "slopes": model.dual_coef_[0],
        "intercept": model.intercept_,
    }


def kernel(weights: Weights, inputs: FloatArray) -> FloatArray:
    distances = np.sum(inputs**2, axis=1)[:, None] - 2 * inputs @ weights["vectors"].T + weights["squares"]
    return linear(weights, np.exp(-weights["gamma"] * distances))


def of_network(model: Any) -> Weights:
    (hidden, slopes), (biases, intercept) = model.coefs_, model.intercepts_
    return {"hidden": hidden, "biases": biases, "slopes": slopes[:, 0], "intercept": intercept}


def network(weights: Weights, inputs: FloatArray) -> FloatArray:
    return linear(weights, np.maximum(inputs @ weights["hidden"] + weights["biases"], 0))


def of_forest(model: Any) -> Weights:
    """All nodes in one list. A leaf is its own child."""
    trees = [each.tree_ for each in model.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        both = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(both < 0, np.arange(tree.node_count)[:, None], both))
    return {
        "roots": roots,
        "children": np.concatenate(children),
        "columns": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        "thresholds": np.concatenate([tree.threshold for tree in trees]),
        "values": np.concatenate([tree.value.ravel() for tree in trees]),
    }


def forest(weights: Weights, inputs: FloatArray) -> FloatArray:
    return _leaves(weights, inputs).mean(axis=1)


def of_boosted(model: Any) -> Weights:
    return {**of_forest(model), "votes": model.estimator_weights_[: len(model.estimators_)]}


def boosted(weights: Weights, inputs: FloatArray) -> FloatArray:
    """AdaBoost.R2 gives the weighted median of its trees."""
    leaves, rows = _leaves(weights, inputs), np.arange(len(inputs))
    order = leaves.argsort(axis=1)
    votes = weights["votes"][order].cumsum(axis=1)
    return leaves[rows, order[rows, (votes >= votes[:, -1:] / 2).argmax(axis=1)]]


def _leaves(weights: Weights, inputs: FloatArray) -> FloatArray:
    single, rows = inputs.astype(np.float32), np.arange(len(inputs))[:, None]  # as the trees saw them
    nodes = np.tile(weights["roots"], (len(inputs), 1))
    for _ in range(DEEPEST_TREE):
        goes_right = single[rows, weights["columns"][nodes]] > weights["thresholds"][nodes]
        nodes, before = weights["children"][nodes, goes_right.astype(int)], nodes
        if np.array_equal(nodes, before):
            break
    return weights["values"][nodes]
