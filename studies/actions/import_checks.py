"""Signs that a table's row is not the stored reading whose place it has."""

from collections.abc import Sequence
from datetime import datetime

from django.utils import timezone

from studies.formats.tables.headers import COVARIATE
from studies.trail.snapshots import Values
from studies.validation.ledger.order import are_too_far_apart
from studies.validation.protocol.guide import Entry, letter_of
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import inconsistency_in

PRESSURES = ("sbp", "dbp", "map")


def in_site_zone(time: datetime | None) -> datetime | None:
    return timezone.make_aware(time) if time and timezone.is_naive(time) else time


def far_from_partners(new: Sequence[Entry], stored: Sequence[Entry], protocol: Protocol) -> Entry | None:
    def pairs_of(entry: Entry) -> set[int]:
        is_shared = protocol.alternates and letter_of(entry) == "R"
        return set() if entry.step is None else {entry.step, entry.step - is_shared}

    for entry in new:
        partners = (
            each
            for each in stored
            if type(each) is not type(entry) and each.test == entry.test and pairs_of(each) & pairs_of(entry)
        )
        if any(are_too_far_apart(each.time, in_site_zone(entry.time)) for each in partners):
            return entry
    return None


def conflict(old: Values, given: Values, new: Values) -> str:
    """`new` holds those of the `given` values that differ."""
    return _inconsistency(old, new) or _hidden_repeat(old, given)


def corrects_a_pressure(old: Values, new: Values) -> bool:
    return any(name in old and name.rpartition("_")[2] in PRESSURES and not name.startswith(COVARIATE) for name in new)


def _hidden_repeat(old: Values, given: Values) -> str:
    def has_value(values: Values) -> bool:
        return any(name in values for name in ("sbp", "observer_1_sbp", "device_sbp"))

    if "excluded_reason" in old and "excluded_reason" not in given and has_value(given) and not has_value(old):
        return f"is stored as failed ({old['excluded_reason']}); if this is its repeat, give both attempts, in order"
    return ""


def _inconsistency(old: Values, new: Values) -> str:
    merged = old | new
    if "sbp" in merged and "observer_1_sbp" in merged:
        return "would have both observers' readings and a single reference"
    for prefix in ("", "observer_1_", "observer_2_", "device_"):
        if problem := inconsistency_in(*(merged.get(prefix + name) for name in PRESSURES)):
            return f"would contradict its stored values: {problem.cause}"
    if "time" in new and "time" in old and corrects_a_pressure(old, new):
        return "has another time and other values stored; if this is a new visit, name it in the column session"
    return ""
