from collections.abc import Mapping
from itertools import chain

from django.db import connection

from studies.actions.audit import Trail
from studies.models import Estimate, Method
from studies.reports.of_table import DEVICE_UNDER_TEST
from studies.validation.protocol.records import Carried, NoEstimate, Outcome

_Row = tuple[float | str | None, ...]
_COLUMNS = "method_id, measurement_id, sbp, dbp, map, source_id, missing_reason, held_back"
_MOST_PARAMETERS = 999  # the fewest that a supported SQLite allows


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
    plain: list[_Row] = []
    others: list[_Row] = []
    for key in sorted(outcomes):  # in the order of the indexes
        each = outcomes[key]
        if isinstance(each, NoEstimate):
            others.append((key, None, None, None, None, each.reason, each.by_design))
        elif isinstance(each, Carried):
            others.append((key, each.sbp, each.dbp, None, each.source, "", False))
        elif is_device and each.map is not None:
            others.append((key, each.sbp, each.dbp, each.map, None, "", False))
        else:
            plain.append((key, each.sbp, each.dbp))
    # Binding a parameter costs more than storing it.
    _insert(f"({method.pk:d}, %s, %s, %s, NULL, NULL, '', FALSE)", plain)
    _insert(f"({method.pk:d}, %s, %s, %s, %s, %s, %s, %s)", others)


def _insert(one_row: str, rows: list[_Row]) -> None:
    """A large run has 200,000 with its baselines, too many to build a model instance each."""
    insert, at_once = (
        f"INSERT INTO {Estimate._meta.db_table} ({_COLUMNS}) VALUES ",
        _MOST_PARAMETERS // one_row.count("%s"),
    )
    with connection.cursor() as cursor:
        for start in range(0, len(rows), at_once):
            some = rows[start : start + at_once]
            cursor.execute(insert + ", ".join([one_row] * len(some)), list(chain.from_iterable(some)))
