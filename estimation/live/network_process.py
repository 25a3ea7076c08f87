"""A child process that applies frozen networks for the live view, so that the site itself never loads PyTorch."""

import multiprocessing
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import django
from django.db import close_old_connections

from estimation.freezing import thaw
from estimation.models import FrozenModel
from estimation.upload_estimates import estimate_with
from studies.errors import InputError
from studies.models import Recording

_LONGEST_WAIT_S = 60


def estimate_apart_if_network(model: FrozenModel, recording: Recording) -> dict[str, Any]:
    """The recording and its features must be committed."""
    if not _is_network(model):
        return estimate_with(model, recording)
    try:
        return _child().submit(_estimate, model.pk, recording.pk).result(_LONGEST_WAIT_S)
    except (BrokenProcessPool, TimeoutError):
        _child().shutdown(wait=False, cancel_futures=True)
        _child.cache_clear()
        return {"remark": "the process that applies networks stopped; press again"}


def warm_up(model: FrozenModel) -> None:
    if _is_network(model):
        with suppress(BrokenProcessPool):  # the next press starts another
            _loading(_child(), model.sha256)


def _is_network(model: FrozenModel) -> bool:
    try:
        return thaw(model.sha256).recipe.estimator.is_network
    except (InputError, OSError):  # applying it gives the reason
        return False


@cache
def _child() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=django.setup)


@cache
def _loading(child: ProcessPoolExecutor, sha256: str) -> Future[None]:
    return child.submit(_load, sha256)


def _load(sha256: str) -> None:
    thaw(sha256)
    import_module("estimation.estimators.deep.networks")
    import_module("estimation.signals.analysis")


def _estimate(model_pk: int, recording_pk: int) -> dict[str, Any]:
    close_old_connections()
    return estimate_with(FrozenModel.objects.get(pk=model_pk), Recording.objects.get(pk=recording_pk))
