"""The first release audited frozen models and live measurements in words. Its rows are checked against those.

What the words leave out is taken from the row: an estimate's decimals, the model of a measurement that has no
estimate, and what a model was trained on.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from django.db.models import Q

from estimation.live.models import UNFINISHED
from estimation.models import FrozenModel, LiveMeasurement
from studies.models import AuditEvent, Study
from studies.trail.snapshots import Values, snapshots, target_of

_OF_MODELS = Q(action="add frozen model", new="")
_OF_MEASUREMENTS = Q(target__startswith="upload:", action__in=("store live measurement", "estimate live measurement"))
_ESTIMATE = re.compile(r": (\d+)(?:/(\d+))? mmHg by .* \(frozen (\w{8})\), for research only\Z", re.DOTALL)


def values_in_words(study: Study, **_: Any) -> dict[str, Values]:
    models = _models(study)
    return {**{target_of(FrozenModel, pk): each for pk, each in models.items()}, **dict(_measurements(study, models))}


def _models(study: Study) -> dict[int, Values]:
    stored, worded = snapshots(FrozenModel, study=study), {}
    for event in study.audit_events.filter(_OF_MODELS).order_by("number"):
        title, _, sha256 = event.description.rpartition(", SHA-256 ")
        worded[_key(event)] = stored.get(_key(event), {}) | {"title": title, "sha256": sha256}
    return worded


def _measurements(study: Study, models: dict[int, Values]) -> Iterator[tuple[str, Values]]:
    """Their events are on their uploads."""
    if not study.audit_events.filter(_OF_MEASUREMENTS).exists():
        return
    stored = {each["upload"]: (pk, each) for pk, each in snapshots(LiveMeasurement, upload__study=study).items()}
    by_prefix = {each["sha256"][:8]: pk for pk, each in models.items()}
    subjects: dict[str, int] = {}  # by the code that each had at the time
    worded: dict[int, Values] = {}
    for event in study.audit_events.filter(_OF_MEASUREMENTS | Q(target__startswith="subject:")).order_by("number"):
        pk, new = _key(event), _new_values(event)
        row = stored.get(pk, (0, {}))[1]
        if event.target.startswith("subject:"):
            subjects |= {new["code"]: pk} if "code" in new else {}
        elif event.action == "store live measurement":
            subject = subjects.get(new.get("subject_code", ""))
            worded[pk] = {"upload": pk, "subject": subject, "model": row.get("model")}
            worded[pk] |= {"is_estimated": False, "remark": UNFINISHED}
        elif pk in worded:
            worded[pk] |= {"is_estimated": True, "remark": event.reason or None}
            if match := _ESTIMATE.search(event.description):
                worded[pk] |= {"sbp": _mmhg(match[1], row.get("sbp")), "dbp": _mmhg(match[2], row.get("dbp"))}
                worded[pk]["model"] = by_prefix.get(match[3])
    for upload, values in worded.items():
        yield target_of(LiveMeasurement, stored[upload][0]) if upload in stored else _of_upload(upload), values


def _of_upload(upload: int) -> str:
    """For a row that is gone."""
    return f"{LiveMeasurement._meta.model_name}:of upload {upload}"


def _mmhg(whole: str | None, stored: float | None) -> float | None:
    if whole is None:
        return None
    return stored if stored is not None and abs(stored - int(whole)) <= 0.5 else float(whole)


def _key(event: AuditEvent) -> int:
    digits = event.target.partition(":")[2]
    return int(digits) if digits.isdecimal() else 0


def _new_values(event: AuditEvent) -> Values:
    try:
        return dict(json.loads(event.new))
    except (TypeError, ValueError):  # it has none, or has been altered, which the chain shows
        return {}
