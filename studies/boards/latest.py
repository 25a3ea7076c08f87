"""Figures over a whole study. For a large one they take seconds, so a page shows the last and a thread renews them."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django.db import connection

from studies.models import Measurement, Study

MOST_MEASUREMENTS_AT_ONCE = 10_000
_MOST_KEPT = 8

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Overview(Generic[_Value]):
    value: _Value | None  # None: not ready yet
    is_current: bool


# By study and name: the audit hash that it was made at, which every change moves on, and the value or its error.
_kept: OrderedDict[Hashable, tuple[str, Any]] = OrderedDict()
_renewing: set[Hashable] = set()
_lock = threading.Lock()


def overview(study: Study, name: Hashable, compute: Callable[[], _Value]) -> Overview[_Value]:
    """Never for a report, which must not be behind."""
    if not Measurement.objects.filter(session__subject__study=study)[MOST_MEASUREMENTS_AT_ONCE:].exists():
        return Overview(compute(), is_current=True)
    key = (study.pk, name)
    with _lock:
        made_at, value = _kept.get(key, ("", None))
        if isinstance(value, Exception):
            del _kept[key]
            raise value
        if made_at != study.audit_sha256 and key not in _renewing:
            _renewing.add(key)
            threading.Thread(target=_renew, args=(key, study.audit_sha256, compute), daemon=True).start()
    return Overview(value, is_current=made_at == study.audit_sha256)


def _renew(key: Hashable, audit_sha256: str, compute: Callable[[], object]) -> None:
    try:
        value = compute()
    except Exception as error:  # the next request raises it
        value = error
    finally:
        connection.close()
    with _lock:
        _kept[key] = (audit_sha256, value)
        _kept.move_to_end(key)
        _renewing.discard(key)
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
