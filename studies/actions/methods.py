from collections.abc import Mapping

from studies.models import Estimate, Method, Study
from studies.reports.of_table import DEVICE_UNDER_TEST
from studies.validation.records import NoEstimate, Outcome


def device_method(study: Study) -> Method:
    return study.methods.get_or_create(
        kind=Method.Kind.DEVICE, defaults={"name": "device", "title": DEVICE_UNDER_TEST}
    )[0]


def store_estimates(method: Method, outcomes: Mapping[int, Outcome]) -> None:
    """A step of an action, which records it; `outcomes` is keyed by measurement."""
    Estimate.objects.bulk_create(
        Estimate(method=method, measurement_id=key, missing_reason=outcome.reason, held_back=outcome.by_design)
        if isinstance(outcome, NoEstimate)
        else Estimate(method=method, measurement_id=key, sbp=outcome.sbp, dbp=outcome.dbp)
        for key, outcome in outcomes.items()
    )
