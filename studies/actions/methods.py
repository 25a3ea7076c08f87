from collections.abc import Mapping

from studies.actions.audit import Trail
from studies.models import Estimate, Method
from studies.reports.of_table import DEVICE_UNDER_TEST
from studies.validation.records import NoEstimate, Outcome


def device_method(trail: Trail) -> Method:
    """Made with the device's first reading."""
    defaults = {"name": "device", "title": trail.study.device_name or DEVICE_UNDER_TEST}
    method, is_new = trail.study.methods.get_or_create(kind=Method.Kind.DEVICE, defaults=defaults)
    if is_new:
        trail.created("add method", [method])
    return method


def store_estimates(method: Method, outcomes: Mapping[int, Outcome]) -> None:
    """A step of an action, which records it; `outcomes` is keyed by measurement."""
    Estimate.objects.bulk_create(
        Estimate(method=method, measurement_id=key, missing_reason=outcome.reason, held_back=outcome.by_design)
        if isinstance(outcome, NoEstimate)
        else Estimate(method=method, measurement_id=key, sbp=outcome.sbp, dbp=outcome.dbp)
        for key, outcome in outcomes.items()
    )
