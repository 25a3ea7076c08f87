"""A study's methods side by side. The page, the API and the command are views of this."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product

from estimation.estimators.availability import Survey, Unavailable, survey
from estimation.estimators.cautions import pooled_cuffs
from estimation.estimators.comparison.drift import Drift, Gain, Point
from estimation.estimators.comparison.ranking import LEAST_COMMON_SHARE, Entrant, Ranking, rank
from estimation.estimators.plan import Material
from estimation.models import Job, Run
from estimation.recordings.rates import rates_in
from estimation.recordings.stored_signals import load_signals
from estimation.runs.shared_recordings import shared_recordings
from studies.loading import load_outcomes, load_study, load_windows
from studies.models import Method, Study
from studies.reports.collector import collector_paused
from studies.trail.data_hashes import inputs_sha256
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.pairing import pair_study
from studies.validation.ledger.rows import MethodRecord
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.records import Outcome, Pressure, ReferenceKind, StudyRecord
from studies.validation.statistics.baselines.catalogue import CARRIED_FORWARD, LATEST_CARRIED, PLAIN_BASELINES
from studies.validation.statistics.baselines.cohort import Cohort
from studies.validation.statistics.baselines.device import SEED, cohort_of_device
from studies.validation.statistics.baselines.hindsight import HINDSIGHT, in_hindsight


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
    slots = pair_study(record)
    ranking = rank(
        slots,
        _entrants(shown, record, slots),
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
    warnings = _warnings(study, slots, [run for run in runs if run.method in shown])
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


def _entrants(methods: list[Method], record: StudyRecord, slots: list[Slot]) -> list[Entrant]:
    of_runs = list(_baselines_of_runs(methods))
    entrants, of_device = [], []
    for method in methods:
        given = MethodRecord(load_outcomes(method), method.cuffless, method.claims)
        hindsight = partial(_stored_hindsight, method)
        if method.kind == Method.Kind.DEVICE:
            cohort = cohort_of_device(ledger_of(record, replace(given, rates_bpm=rates_in(method.study)), slots))
            of_device = list(_baselines_of_device(method, cohort, of_runs))
            if method.cuffless is not False:
                hindsight = partial(in_hindsight, cohort)
        entrants.append(
            Entrant(
                method.pk,
                method.title,
                given.outcomes,
                may_be_calibrated=given.may_be_calibrated,
                ill_conditioned=method.provenance.get("ill_conditioned_subjects", 0),
                hindsight=cache(hindsight),
            )
        )
    return [*entrants, *of_runs, *of_device]


def _stored_hindsight(run: Method) -> dict[int, Outcome]:
    stored = run.baselines.filter(name=HINDSIGHT).first()
    return load_outcomes(stored) if stored else {}


def _baselines_of_runs(methods: list[Method]) -> Iterator[Entrant]:
    distinct = {}
    stored = Method.objects.filter(baseline_for__in=methods).exclude(name=HINDSIGHT)
    for each in stored.select_related("baseline_for").order_by("pk"):
        if each.baseline_for and each.provenance.get("recalibrated"):
            title = f"{each.title}, for {each.baseline_for.title}"
            yield _baseline(each.pk, each.name, title, load_outcomes(each), only_for=each.baseline_for_id)
        else:
            distinct[each.name, each.provenance.get("outcomes_sha256", each.pk)] = each
    for each in distinct.values():
        yield _baseline(each.pk, each.name, each.title, load_outcomes(each))


def _baselines_of_device(device: Method, cohort: Cohort, of_runs: list[Entrant]) -> Iterator[Entrant]:
    """Readings that the device was given and the runs were not make rivals for the device alone."""
    own = _pressures(CARRIED_FORWARD.estimate(cohort, SEED))
    theirs = [one for each in of_runs if each.is_carried_forward and (one := _pressures(each.outcomes))]
    is_apart = bool(own and theirs) and not any(each.items() <= own.items() for each in theirs)
    for baseline in PLAIN_BASELINES:
        if outcomes := baseline.estimate(cohort, SEED):
            title = baseline.title_in(cohort)
            if is_apart and baseline.follows_calibration_in(cohort):
                title = f"{LATEST_CARRIED if baseline is CARRIED_FORWARD else title}, for {device.title}"
                yield _baseline(0, baseline.name, title, outcomes, only_for=device.pk)
            else:
                yield _baseline(0, baseline.name, title, outcomes)


def _pressures(outcomes: Mapping[int, Outcome]) -> dict[int, tuple[float, float | None]]:
    return {
        key: (round(each.sbp, 6), each.dbp and round(each.dbp, 6))
        for key, each in outcomes.items()
        if isinstance(each, Pressure)
    }


def _warnings(study: Study, slots: list[Slot], runs: list[Run]) -> list[str]:
    warnings = shared_recordings(study)
    if not runs or not all(run.settings.get("score_cuff") for run in runs):
        warnings += pooled_cuffs(slot for slot in slots if slot.fate is Fate.SCORED)
    return warnings


def _baseline(key: int, name: str, title: str, outcomes: Mapping[int, Outcome], only_for: int | None = None) -> Entrant:
    return Entrant(key, title, outcomes, True, only_for, is_carried_forward=name == CARRIED_FORWARD.name)


def _recipe(run: Run, **changes: object) -> tuple[object, ...]:
    return run.estimator, run.calibration, run.seed, run.applies_id, run.settings | changes
