"""A study's methods side by side. The page, the API and the command are views of this."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

from estimation.estimators.availability import Survey, Unavailable, survey
from estimation.estimators.baselines import CARRIED_FORWARD, LATEST_CARRIED, PLAIN_BASELINES
from estimation.estimators.cautions import pooled_cuffs
from estimation.estimators.comparison.drift import Drift, Gain, Point
from estimation.estimators.comparison.ranking import LEAST_COMMON_SHARE, Entrant, Ranking, rank
from estimation.estimators.device_plan import as_the_device_was_calibrated
from estimation.estimators.plan import Material, Plan, plan_without_sensor
from estimation.models import Job, Run
from estimation.recordings.stored_signals import load_signals
from estimation.runs.shared_recordings import shared_recordings
from studies.loading import load_outcomes, load_study, load_windows
from studies.models import Method, Study
from studies.reports.collector import collector_paused
from studies.trail.data_hashes import inputs_sha256
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.rows import MethodRecord
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.records import Outcome, Pressure, ReferenceKind, StudyRecord


@dataclass(frozen=True, slots=True)
class Recalibration:
    run: Run
    drift: Drift


@dataclass(frozen=True, slots=True)
class ArmAgainstWrist:
    arm: Run
    wrist: Run
    gains: list[Gain]


@dataclass(frozen=True, slots=True)
class Comparison:
    study: Study
    methods: list[Method]  # all that could be ranked
    ranking: Ranking
    recalibrations: list[Recalibration]
    stale: list[Run]
    unavailable: list[Unavailable]
    warnings: list[str]

    @property
    def arm_against_wrist(self) -> list[ArmAgainstWrist]:
        """Each two runs that differ only in the cuff."""
        return [
            ArmAgainstWrist(arm.run, wrist.run, arm.drift.against(wrist.drift))
            for arm, wrist in product(self.recalibrations, repeat=2)
            if arm.run.settings.get("cuff") == ReferenceKind.ARM_CUFF
            and _recipe(wrist.run) == _recipe(arm.run, cuff=ReferenceKind.WRIST_CUFF)
        ]


@collector_paused()
def compare(study: Study, chosen: Collection[int] = (), *, with_unavailable: bool = True) -> Comparison:
    """Methods that are `chosen` are ranked on whatever pairs they share, however few."""
    record = load_study(study)
    runs = current_runs(study, inputs_sha256(study, record))
    methods = [*study.methods.filter(kind=Method.Kind.DEVICE), *(run.method for run in runs if run.method)]
    shown = [method for method in methods if method.pk in chosen] or methods
    # Only a device's baselines need the features, for the heart rate.
    has_device = any(method.kind == Method.Kind.DEVICE for method in shown)
    material = Material(record, load_signals(study) if has_device else {})
    ranking = rank(
        material.slots,
        list(_entrants(shown, record, material)),
        least_share=0 if chosen else LEAST_COMMON_SHARE,
        windows=load_windows(study),
    )
    recalibrations = [
        Recalibration(run, Drift([Point(**each) for each in run.drift["points"]], run.drift["updates_min"]))
        for run in runs
        if run.drift and run.method in shown
    ]
    stale = [run for run in _newest_runs(study) if run not in runs]
    unavailable = unavailable_in(study, record) if with_unavailable else []
    warnings = _warnings(study, material, [run for run in runs if run.method in shown])
    return Comparison(study, methods, ranking, recalibrations, stale, unavailable, warnings)


def current_runs(study: Study, inputs: str) -> list[Run]:
    """Those whose result stands, given the hash of the study's inputs."""
    return [run for run in _newest_runs(study) if run.method and not run.method.is_stale(inputs)]


def survey_study(study: Study, record: StudyRecord) -> Survey:
    return survey(Material(record, load_signals(study)))


def _newest_runs(study: Study) -> list[Run]:
    done = study.runs.exclude(method=None).select_related("method").order_by("method")
    return list({run.title: run for run in done}.values())


@collector_paused()
def unavailable_in(study: Study, record: StudyRecord | None = None) -> list[Unavailable]:
    """It reads every feature, so it takes longer than the ranking."""
    if not study.recordings.exists():
        return []
    last_tries = {
        title: rest for title, *rest in study.runs.order_by("pk").values_list("title", "job__state", "job__error")
    }
    failed = [Unavailable(title, error) for title, (state, error) in last_tries.items() if state == Job.State.FAILED]
    surveyed = survey_study(study, record or load_study(study)).unavailable
    return list({each.title: each for each in (*failed, *surveyed)}.values())


def _entrants(methods: list[Method], record: StudyRecord, material: Material) -> Iterator[Entrant]:
    for method in methods:
        yield Entrant(
            method.pk,
            method.title,
            load_outcomes(method),
            may_be_calibrated=_may_be_calibrated(method),
            ill_conditioned=method.provenance.get("ill_conditioned_subjects", 0),
        )
    distinct = {}
    for each in Method.objects.filter(baseline_for__in=methods).select_related("baseline_for").order_by("pk"):
        if each.baseline_for and each.provenance.get("recalibrated"):
            title = f"{each.title}, for {each.baseline_for.title}"
            yield _baseline(each.pk, each.name, title, load_outcomes(each), only_for=each.baseline_for_id)
        else:
            distinct[each.name, each.provenance.get("outcomes_sha256", each.pk)] = each
    for each in distinct.values():
        yield _baseline(each.pk, each.name, each.title, load_outcomes(each))
    for device in (method for method in methods if method.kind == Method.Kind.DEVICE):
        yield from _device_baselines(device, record, material)


def _device_baselines(device: Method, record: StudyRecord, material: Material) -> Iterator[Entrant]:
    """It has no run to bring them."""
    shared = plan_without_sensor(material)
    own = as_the_device_was_calibrated(shared, material, ledger_of(record, MethodRecord(load_outcomes(device))))
    is_calibrated = _may_be_calibrated(device) and any(each.calibration for each in (own or shared).people.values())
    plan = replace(own or shared, is_calibrated=is_calibrated)
    # Readings that the device was given and the runs were not make rivals for the device alone.
    is_apart = own is not None and _carried(own) != _carried(shared)
    for baseline in PLAIN_BASELINES:
        if outcomes := baseline.estimate(plan, 0):
            title = baseline.title_in(plan)
            if is_apart and baseline.follows_calibration_in(plan):
                title = f"{LATEST_CARRIED if baseline is CARRIED_FORWARD else title}, for {device.title}"
                yield _baseline(0, baseline.name, title, outcomes, only_for=device.pk)
            else:
                yield _baseline(0, baseline.name, title, outcomes)


def _carried(plan: Plan) -> dict[int, tuple[float, float | None]]:
    outcomes = CARRIED_FORWARD.estimate(plan, 0).items()
    return {
        key: (round(each.sbp, 6), each.dbp and round(each.dbp, 6))
        for key, each in outcomes
        if isinstance(each, Pressure)
    }


def _may_be_calibrated(method: Method) -> bool:
    return method.cuffless is not False and not method.claims.calibration_free


def _warnings(study: Study, material: Material, runs: list[Run]) -> list[str]:
    warnings = shared_recordings(study)
    if not runs or not all(run.settings.get("score_cuff") for run in runs):
        warnings += pooled_cuffs(slot for slot in material.slots if slot.fate is Fate.SCORED)
    return warnings


def _baseline(key: int, name: str, title: str, outcomes: Mapping[int, Outcome], only_for: int | None = None) -> Entrant:
    return Entrant(key, title, outcomes, True, only_for, is_carried_forward=name == CARRIED_FORWARD.name)


def _recipe(run: Run, **changes: object) -> tuple[object, ...]:
    return run.estimator, run.calibration, run.seed, run.applies_id, run.settings | changes
