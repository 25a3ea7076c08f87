"""Frozen models as rows and stored files."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import orjson
from django.db.models import TextField
from django.db.models.functions import Cast

from estimation.estimators.frozen import Frozen, fingerprint_of, from_bytes, marks_of, to_bytes
from estimation.estimators.interface import CannotFitError, Context
from estimation.estimators.plan import Plan
from estimation.estimators.population import train_population
from estimation.estimators.recipe import Recipe
from estimation.models import FeatureSet, FrozenModel
from estimation.recordings.delay import stated_delay_ms
from studies import files
from studies.actions.audit import Trail
from studies.errors import InputError
from studies.models import RecordingSpan, Study, Subject
from studies.reports.content.phrases import counted
from studies.validation.protocol.records import SubjectRecord

MOST_THAWED = 4


def freeze(study: Study, plan: Plan, recipe: Recipe, context: Context) -> tuple[Frozen, bytes]:
    """Train once more, on every subject."""
    people = [person for person in plan.people.values() if person.training]
    try:
        population = train_population(people, recipe, context)
    except CannotFitError as error:
        raise InputError(f"the model cannot be frozen: {error}") from error
    marks = subject_marks(study, [person.subject for person in people])
    frozen = Frozen(
        recipe,
        population,
        study.title,
        len(people),
        study.simulated,
        frozenset().union(*marks.values()),
        stated_delay_ms(study) or 0,
    )
    return frozen, to_bytes(frozen)


def store_frozen(trail: Trail, frozen: Frozen, content: bytes) -> FrozenModel:
    """A step of an action."""
    described = {"title": frozen.recipe.title, "trained_on": trained_on_words(frozen)}
    model, is_new = trail.study.frozen_models.get_or_create(sha256=files.store(content), defaults=described)
    if is_new:
        trail.created("add frozen model", [model])
    return model


def trained_on_words(frozen: Frozen) -> str:
    return f"{counted(frozen.subjects, 'subject')} of {frozen.study}" + " (simulated data)" * frozen.simulated


@lru_cache(maxsize=MOST_THAWED)
def thaw(sha256: str) -> Frozen:
    try:
        return from_bytes(files.load(sha256))
    except files.DamagedFileError as error:
        raise InputError(f"the frozen model cannot be used: {error}; add its file again") from error


def thaw_for_use(model: FrozenModel) -> Frozen:
    """A subject's readings cannot be taken out of a model, so it is retired once they withdraw them."""
    frozen = thaw(model.sha256)
    homes = Study.objects.filter(runs__frozen__sha256=model.sha256)
    for subject in Subject.objects.filter(study__in=homes, data_withdrawn=True).select_related("study"):
        if seen_by(frozen, subject.study, [subject.as_record()]):
            raise InputError("a subject that the model was trained on has withdrawn their data; freeze it again")
    return frozen


def seen_by(frozen: Frozen, study: Study, subjects: Iterable[SubjectRecord]) -> set[str]:
    """The codes of those that it was trained on."""
    return {code for code, marks in subject_marks(study, list(subjects)).items() if marks & frozen.marks}


def subject_marks(study: Study, subjects: list[SubjectRecord]) -> dict[str, set[str]]:
    spans = RecordingSpan.objects.filter(recording__study=study)
    if len(subjects) == 1:
        spans = spans.filter(measurement__session__subject__code=subjects[0].code)
    recordings = defaultdict(set)
    codes = defaultdict(set)
    for code, key, sha256 in spans.values_list("measurement__session__subject__code", "recording", "recording__sha256"):
        recordings[code].add(sha256)
        codes[key].add(code)
    sets = FeatureSet.objects.filter(recording__in=spans.values("recording"), span=None, usable=True)
    for key, features in sets.values_list("recording", Cast("features", TextField())).iterator(chunk_size=200):
        for code in codes[key] if (fingerprint := fingerprint_of(orjson.loads(features))) else ():
            recordings[code].add(fingerprint)
    return {subject.code: marks_of(study.slug, subject, recordings[subject.code]) for subject in subjects}
