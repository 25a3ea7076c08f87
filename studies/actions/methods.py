from collections.abc import Mapping
from itertools import chain

from django.db import connection

from studies.actions.audit import Trail
from studies.models import Estimate, Method
from studies.reports.of_table import DEVICE_UNDER_TEST
from studies.validation.protocol.records import NoEstimate, Outcome

_COLUMNS = ("method_id", "measurement_id", "sbp", "dbp", "map", "source_id", "missing_reason", "held_back")
_ROWS_AT_ONCE = 999 // len(_COLUMNS)  # the fewest parameters that a supported SQLite allows


def device_method(trail: Trail) -> Method:
    """Made with the device's first reading."""
    defaults = {"name": "device", "title": trail.study.device_name or DEVICE_UNDER_TEST}
    method, is_new = trail.study.methods.get_or_create(kind=Method.Kind.DEVICE, defaults=defaults)
    if is_new:
        trail.created("add method", [method])
    return method


def store_estimates(method: Method, outcomes: Mapping[int, Outcome]) -> None:
    """A step of an action, which records it; `outcomes` is keyed by measurement."""
    is_device = method.kind == Method.Kind.DEVICE  # a run's MAP could only be a reference's, passed through
    # A large run has 200,000 with its baselines, too many to build a model instance each.
    rows = [
        (method.pk, key, None, None, None, None, each.reason, each.by_design)
        if isinstance(each, NoEstimate)
        else (
            method.pk,
            key,
            each.sbp,
            each.dbp,
            each.map if is_device else None,
            getattr(each, "source", None),
            "",
            False,
        )
        for key, each in outcomes.items()
    ]
    insert = f"INSERT INTO {Estimate._meta.db_table} ({', '.join(_COLUMNS)}) VALUES "
    one_row = f"({', '.join(['%s'] * len(_COLUMNS))})"
    with connection.cursor() as cursor:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[start : start + _ROWS_AT_ONCE]
            cursor.execute(insert + ", ".join([one_row] * len(some)), list(chain.from_iterable(some)))
