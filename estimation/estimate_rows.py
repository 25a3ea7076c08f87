"""Storing a run's estimates. With its baselines a large study has 200,000, too many to build a model instance each."""

from collections.abc import Mapping
from itertools import chain

from django.db import connection

from studies.models import Estimate, Method
from studies.validation.records import NoEstimate, Outcome

_COLUMNS = ("method_id", "measurement_id", "sbp", "dbp", "missing_reason", "held_back")
_ROWS_AT_ONCE = 999 // len(_COLUMNS)  # the fewest parameters that a supported SQLite allows


def insert_estimates(method: Method, outcomes: Mapping[int, Outcome]) -> None:
    """A step of an action, which records it; `outcomes` is keyed by measurement."""
    rows = [
        (method.pk, key, None, None, each.reason, each.by_design)
        if isinstance(each, NoEstimate)
        else (method.pk, key, each.sbp, each.dbp, "", False)
        for key, each in outcomes.items()
    ]
    insert = f"INSERT INTO {Estimate._meta.db_table} ({', '.join(_COLUMNS)}) VALUES "
    one_row = f"({', '.join(['%s'] * len(_COLUMNS))})"
    with connection.cursor() as cursor:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[start : start + _ROWS_AT_ONCE]
            cursor.execute(insert + ", ".join([one_row] * len(some)), list(chain.from_iterable(some)))
