"""Frozen models applied to a recording as soon as it has its features."""

from typing import Any

from estimation.estimators.cases import Case, feature_row
from estimation.estimators.interface import Context
from estimation.estimators.personal import personal_model
from estimation.frozen.freezing import seen_by, thaw_for_use
from estimation.models import FeatureSet, FrozenModel
from estimation.recordings.delay import stated_delay_ms
from estimation.recordings.stored_clips import clip_of
from estimation.recordings.stored_signals import joined
from studies.actions.audit import holding
from studies.errors import InputError
from studies.models import Recording
from studies.validation.protocol.records import NoEstimate, SubjectRecord


def estimate_upload(recording: Recording) -> None:
    if recording.uploads.filter(live_measurement__isnull=False).exists():
        return  # it has its own estimate, under a stricter test of the signal
    models = list(FrozenModel.objects.filter(study=recording.study_id, estimates_uploads=True))
    if not models or not (result := recording.feature_sets.filter(span=None).first()):
        return
    case = _case(recording, result)
    estimates = {model: {"sbp": None, "dbp": None, **_estimate(model, case, result)} for model in models}
    with holding(recording.study) as study:
        for model, values in () if study.locked_at else estimates.items():
            model.estimates.update_or_create(
                recording=recording, defaults={"subject_code": case.subject.code, **values}
            )


def estimate_with(model: FrozenModel, recording: Recording) -> dict[str, Any]:
    """A `remark`, and `sbp` and `dbp` if there is a pressure. The recording must have its features."""
    result = recording.feature_sets.get(span=None)
    return _estimate(model, _case(recording, result), result)


def _case(recording: Recording, result: FeatureSet) -> Case:
    """An upload that still waits in the inbox may name its subject, and brings its own covariates."""
    span, upload = recording.spans.order_by("pk").first(), recording.uploads.order_by("pk").first()
    named = upload and recording.study.subjects.filter(code=upload.subject_code).first()
    subject = span.measurement.session.subject if span else named
    covariates = span.measurement.covariates if span else upload.covariates if upload else {}
    record = subject.as_record() if subject else SubjectRecord("")
    clip = clip_of(Recording.objects.get(pk=recording.pk))  # its channels may have been described just now
    return Case(span.measurement_id if span else 0, record, feature_row(result.features), covariates, (clip,))


def _estimate(model: FrozenModel, case: Case, result: FeatureSet) -> dict[str, Any]:
    if not result.usable:
        return {"remark": f"the recording is unusable: {joined(result.problems)}"}
    try:
        frozen = thaw_for_use(model)
        recipe = frozen.uncalibrated_recipe()
        if unmet := [need.words for need in recipe.estimator.needs(recipe.settings) if not need.is_met(case)]:
            return {"remark": "no " + "; no ".join(unmet)}
        [outcome] = personal_model(recipe, frozen.population, [], Context(recipe.settings))([case])
    except InputError as error:
        return {"remark": str(error)}
    except Exception as error:  # a faulty model or plug-in must not fail the recording's job
        return {"remark": f"the model failed: {error}"}
    if isinstance(outcome, NoEstimate):
        return {"remark": outcome.reason}
    remark = "" if case.subject.code else "the subject is not known"
    if seen_by(frozen, model.study, [case.subject]):
        remark = "the model was trained on this subject"
    remarks = filter(None, [remark, frozen.delay_caution(stated_delay_ms(model.study_id))])
    return {"sbp": outcome.sbp, "dbp": outcome.dbp, "remark": joined(remarks)}
