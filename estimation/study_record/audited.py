"""The rows and files of estimation that are part of a study's record, and so are verified."""

from typing import Any

from django.db.models import Model

from estimation.models import FrozenModel, LiveMeasurement, StatedDelay
from studies.models import Study

# As in studies.trail.snapshots. A live measurement's time and recording are its upload's.
AUDITED: dict[type[Model], tuple[str, tuple[str, ...]]] = {
    FrozenModel: ("study", ("sha256", "title", "trained_on")),
    LiveMeasurement: ("upload__study", ("upload", "subject", "model", "is_estimated", "sbp", "dbp", "remark")),
    StatedDelay: ("study", ("delay_ms",)),
}


def model_files(study: Study, **_: Any) -> list[tuple[str, str]]:
    return [(model.sha256, str(model)) for model in study.frozen_models.order_by("pk")]
