"""The job for one run: stored features in, a method and its baselines out."""

import hashlib
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from django.conf import settings
from django.db.models import Q

from estimation.estimators.cases import table
from estimation.estimators.comparison.drift import drift_of
from estimation.estimators.evaluation import Evaluation, evaluate
from estimation.estimators.interface import Context
from estimation.estimators.learned.training import LEARNED
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from estimation.estimators.workspace import Workspace
from estimation.frozen import freezing
from estimation.models import Job, Run
from estimation.recordings.delay import stated_delay_ms
from estimation.recordings.joints import analyse_joints
from estimation.recordings.settling import settle_study
from estimation.recordings.stored_clips import load_clips
from estimation.recordings.stored_signals import load_signals
from estimation.runs.journal import RunJournal
from estimation.runs.shared_recordings import shared_recordings
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.actions.audit import WORKER, Trail, changing
from studies.actions.methods import store_estimates
from studies.errors import InputError
from studies.loading import load_study
from studies.models import Method
from studies.reports.collector import collector_paused
from studies.reports.content.phrases import capitalised
from studies.trail.data_hashes import inputs_sha256
from studies.validation.protocol.records import Outcome, Pressure
from studies.validation.statistics.baselines.catalogue import CARRIED_FORWARD, LATEST_CARRIED
from studies.validation.statistics.baselines.hindsight import HINDSIGHT, HINDSIGHT_TITLE
from studies.version import __version__

_REPORT_EVERY_S = 0.3
_MOST_NAMED = 5
_FROZEN_BASELINES = "The baselines are not frozen: their training subjects are this study's other subjects."


class _Reporter:
    """Shows a run's progress on its job, and stops the run once that job is cancelled."""

    def __init__(self, run: Run, on_progress: Callable[[], None]) -> None:
        self.job = Job.objects.filter(run=run).exclude(state=Job.State.CANCELLED)
        self.on_progress, self.due_at = on_progress, 0.0

    def now(self, share: float, step: str) -> None:
        if not self.job.update(progress=share, step=step):
            raise InputError("the run was cancelled")
        self.due_at = time.monotonic() + _REPORT_EVERY_S

    def __call__(self, share: float, step: str) -> None:
        if time.monotonic() >= self.due_at:
            self.now(share, step)
            self.on_progress()


def execute_run(run: Run, on_progress: Callable[[], None] = lambda: None) -> None:
    study, report = run.study, _Reporter(run, on_progress)
    report(0, "Reading the study")
    recipe = look_up(run.estimator, run.calibration, run.settings, run.seed)
    analyse_joints(Q(session__subject__study=study))
    settle_study(study)
    with collector_paused():
        record = load_study(study)
        inputs = inputs_sha256(study, record)
        material = Material(record, load_signals(study, load_clips(study) if recipe.estimator.is_network else None))
    journal = RunJournal(run)
    workspace = Workspace(journal, settings.DATA_FOLDER)  # the system's scratch folder is often in memory
    if run.applies:
        frozen = freezing.thaw_for_use(run.applies)
        seen = freezing.seen_by(frozen, study, record.subjects)
        evaluation = evaluate(
            material, recipe, frozen=frozen.population, trained_on=seen, on_progress=report, workspace=workspace
        )
        evaluation.notes.append(f"A frozen model, trained on {freezing.trained_on_words(frozen)}. They are not scored.")
        evaluation.notes.append(_FROZEN_BASELINES)
        if caution := frozen.delay_caution(stated_delay_ms(study)):
            evaluation.notes.append(f"{capitalised(caution)}.")
        if recipe.estimator.name in {each.name for each in LEARNED}:
            evaluation.notes += _absent_inputs(frozen.population.weights["names"].tolist(), material)
    else:
        evaluation = evaluate(material, recipe, on_progress=report, workspace=workspace)
    evaluation.notes += shared_recordings(study)
    context = Context(recipe.settings, recipe.seed, partial(report, 0.9, "Training on every subject"), workspace)
    to_store = freezing.freeze(study, evaluation.plan, recipe, context) if run.freeze else None

    with collector_paused(), changing(study, WORKER) as trail:
        run.refresh_from_db()
        if run.method_id:  # another worker finished it meanwhile
            return
        report.now(1, "Done")  # cancelling takes its turn on the study too, so it comes wholly before this or after
        run.method = _store_methods(trail, run, evaluation, inputs)
        run.frozen = freezing.store_frozen(trail, *to_store) if to_store else None
        ranked = sorted(evaluation.importance.items(), key=lambda each: -each[1].sum())
        run.importance = [{"input": name, "sbp": float(sbp), "dbp": float(dbp)} for name, (sbp, dbp) in ranked]
        run.drift = asdict(drift_of(evaluation.courses, material.slots)) if evaluation.courses else None
        run.blend_curve = evaluation.blend_curve()
        run.save()
        journal.store_attention(evaluation.outcomes)


def _absent_inputs(names: list[str], material: Material) -> list[str]:
    lacking = np.isnan(table(list(material.cases.values()), names)).all(axis=0)
    if not (absent := list(compress(names, np.ravel(lacking)))):
        return []
    named = ", ".join(absent[-_MOST_NAMED:]) + " and others" * (len(absent) > _MOST_NAMED)
    return [
        f"This study lacks {len(absent)} of the model's {len(names)} inputs ({named}); their training means stand in."
    ]


def _store_methods(trail: Trail, run: Run, evaluation: Evaluation, inputs: str) -> Method:
    methods = trail.study.methods
    method = methods.create(
        kind=Method.Kind.ESTIMATOR,
        name=run.estimator,
        title=run.title,
        inputs_sha256=inputs,
        notes=evaluation.notes,
        provenance=_provenance(run, inputs, len(evaluation.ill_conditioned)),
    )
    store_estimates(method, evaluation.outcomes)
    for baseline, outcomes in evaluation.baselines.items():
        is_updated = bool(evaluation.courses) and baseline.follows_calibration_in(evaluation.cohort)
        stored = methods.create(
            kind=Method.Kind.BASELINE,
            name=baseline.name,
            title=LATEST_CARRIED
            if is_updated and baseline is CARRIED_FORWARD
            else baseline.title_in(evaluation.cohort),
            baseline_for=method,
            # Many runs have the same baselines, and the hash lets a comparison read them once.
            provenance={"recalibrated": is_updated, "outcomes_sha256": _sha256(outcomes)},
        )
        store_estimates(stored, outcomes)
    if evaluation.hindsight:
        stored = methods.create(kind=Method.Kind.BASELINE, name=HINDSIGHT, title=HINDSIGHT_TITLE, baseline_for=method)
        store_estimates(stored, evaluation.hindsight)
    trail.created("store estimates", [method, *method.baselines.order_by("pk")])
    return method


def _provenance(run: Run, inputs: str, ill_conditioned: int) -> dict[str, Any]:
    return {
        "estimator": run.estimator,
        "calibration": run.calibration,
        "seed": run.seed,
        **{f"setting_{name}": value for name, value in run.settings.items()},
        **({"frozen_model_sha256": run.applies.sha256} if run.applies else {}),
        **({"ill_conditioned_subjects": ill_conditioned} if ill_conditioned else {}),
        "run_software_version": __version__,
        "features_version": ALGORITHM_VERSION,
        "inputs_sha256": inputs,
    }


def _sha256(outcomes: Mapping[int, Outcome]) -> str:
    pressures = [(key, each.sbp, each.dbp) for key, each in outcomes.items() if isinstance(each, Pressure)]
    return hashlib.sha256(np.array(pressures, dtype=float).tobytes()).hexdigest()
