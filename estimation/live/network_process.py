"""Frozen networks are applied in a child process, so that the site itself never loads PyTorch."""

import os
from collections.abc import Callable
from typing import Any

import django
from django.db import close_old_connections

from estimation.estimators.deep.entries import rehearse
from estimation.estimators.interface import Context
from estimation.frozen.freezing import thaw
from estimation.frozen.upload_estimates import estimate_with
from estimation.jobs.environment import worker_environment
from estimation.models import FrozenModel
from studies.child_process import Child, ChildError
from studies.errors import InputError
from studies.models import Recording

_LONGEST_CALL_S = 120  # loading PyTorch from a cold disk included
_WHO = "the process that applies networks"

child = Child(longest_s=_LONGEST_CALL_S, prepare=django.setup, environment=worker_environment())


def estimate_apart_if_network(model: FrozenModel, recording: Recording) -> dict[str, Any]:
    """The recording and its features must be committed."""
    if not _is_network(model):
        return estimate_with(model, recording)
    try:
        return _call(_estimate, model.pk, recording.pk)
    except InputError as error:
        return {"remark": str(error)}


def load_network(sha256: str) -> int:
    """Returns the id of the process that now has it."""
    return _call(_load, sha256)


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return child.call(function, *arguments)
    except ChildError as error:
        raise InputError(f"{_WHO} {error}") from error
    except Exception as error:
        raise InputError(f"{_WHO} failed: {str(error) or type(error).__name__}") from error


def _is_network(model: FrozenModel) -> bool:
    try:
        return thaw(model.sha256).recipe.estimator.is_network
    except (InputError, OSError):  # applying it gives the reason
        return False


def _load(sha256: str) -> int:
    frozen = thaw(sha256)
    rehearse(frozen.recipe.estimator.name, frozen.population.weights, Context(frozen.recipe.settings))
    return os.getpid()


def _estimate(model_pk: int, recording_pk: int) -> dict[str, Any]:
    close_old_connections()
    return estimate_with(FrozenModel.objects.get(pk=model_pk), Recording.objects.get(pk=recording_pk))
