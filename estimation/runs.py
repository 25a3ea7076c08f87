"""The job for one run: stored features in, a method and its baselines out."""

from collections import defaultdict
from statistics import fmean
from typing import Any

from bpvalidate import __version__
from estimation.estimators.evaluation import evaluate
from estimation.estimators.interface import Signals
from estimation.estimators.registry import look_up
from estimation.models import FeatureSet, Run
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.actions.audit import WORKER, changing
from studies.actions.methods import store_estimates
from studies.models import Method, Recording, RecordingSpan, Study
from studies.queries import inputs_sha256, load_study


def execute_run(run: Run) -> None:
    study = run.study
    record = load_study(study)
    inputs = inputs_sha256(study, record)
    evaluation = evaluate(record, load_signals(study), *look_up(run.estimator, run.calibration), seed=run.seed)
    provenance = {
        "estimator": run.estimator,
        "calibration": run.calibration,
        "seed": run.seed,
        "run_software_version": __version__,
        "features_version": ALGORITHM_VERSION,
        "inputs_sha256": inputs,
    }
    with changing(study, WORKER) as trail:
        run.refresh_from_db()
        if run.method_id:  # another worker finished it meanwhile
            return
        run.method = study.methods.create(
            kind=Method.Kind.ESTIMATOR,
            name=run.estimator,
            title=run.title,
            inputs_sha256=inputs,
            notes=evaluation.notes,
            provenance=provenance,
        )
        run.save(update_fields=["method"])
        store_estimates(run.method, evaluation.outcomes)
        for baseline, outcomes in evaluation.baselines.items():
            method = study.methods.create(
                kind=Method.Kind.BASELINE, name=baseline.name, title=baseline.title, baseline_for=run.method
            )
            store_estimates(method, outcomes)
        trail.created("store estimates", [run.method, *run.method.baselines.order_by("pk")])


def load_signals(study: Study) -> dict[int, Signals]:
    """By measurement. Where one has several usable recordings, each feature is their mean."""
    sets = FeatureSet.objects.filter(recording__study=study, algorithm_version=ALGORITHM_VERSION)
    stored: dict[tuple[int, int | None], list[Any]] = {
        (recording, span): summary
        for recording, span, *summary in sets.values_list("recording", "span", "usable", "problems", "features")
    }
    values: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    problems: dict[int, list[str]] = defaultdict(list)
    spans = RecordingSpan.objects.filter(recording__study=study).order_by("pk")
    fields = ("pk", "recording", "measurement", "start_s", "recording__review", "recording__review_reason")
    for span, recording, key, start_s, review, why, error in spans.values_list(*fields, "recording__job__error"):
        unprocessed: list[Any] = [False, [f"the recording has not been processed ({error or 'still waiting'})"], {}]
        usable, found, features = stored.get((recording, None if start_s is None else span), unprocessed)
        if review == Recording.Review.REJECTED:
            usable, found = False, [f"the recording was rejected ({why})"]
        problems[key] += found
        for name, value in features.items():
            if (usable or review == Recording.Review.ACCEPTED) and value is not None:
                values[key][name].append(value)
    return {
        key: Signals({name: fmean(each) for name, each in values[key].items()}, "; ".join(dict.fromkeys(found)))
        for key, found in problems.items()
    }
