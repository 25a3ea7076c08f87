"""Signs that a table's row is not the stored reading whose place it has."""

from collections.abc import Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

from django.utils import timezone

from studies.formats.tables.headers import COVARIATE
from studies.formats.tables.reading_columns import Reading
from studies.formats.tables.study_table import StudyTable
from studies.models import Study
from studies.trail.snapshots import Values
from studies.validation.ledger.order import are_too_far_apart
from studies.validation.protocol.guide import Entry, letter_of
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import inconsistency_in
from studies.validation.protocol.zones import on_the_clock_of

PRESSURES = ("sbp", "dbp", "map")


def on_local_clocks(table: StudyTable, study: Study | None, of_new_study: ZoneInfo | None = None) -> StudyTable:
    """A time without an offset is on the clock of its subject's site."""
    default = study.zone if study else of_new_study or timezone.get_default_timezone()
    sites = {each.name.casefold(): each.zone for each in study.sites.all()} if study else {}
    zones = {each.code: each.zone for each in study.subjects.select_related("site")} if study else {}
    zones |= {each.code: sites.get(each.site.casefold(), default) for each in table.subjects if each.site}

    def local(reading: Reading, zone: ZoneInfo) -> Reading:
        if reading.time is None or reading.time.tzinfo:
            return reading
        return replace(reading, time=on_the_clock_of(zone, reading.time.replace(tzinfo=zone)))

    sessions = (
        replace(each, readings=tuple(local(reading, zones.get(each.subject, default)) for reading in each.readings))
        for each in table.sessions
    )
    return replace(table, sessions=tuple(sessions))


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
        if any(are_too_far_apart(each.time, entry.time) for each in partners):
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
