"""An export's settings are held to what the forms allow, before anything is computed or stored from them.

Keys that are not known here pass: other apps add their own, and check them.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import datetime
from typing import Any

from studies.errors import InputError
from studies.formats.archive import SETTINGS, TABLE
from studies.formats.tables.subject_columns import parse_cuff
from studies.validation.protocol.claims import CALIBRATION_DAYS, CHANGE_INTERVAL_S, CONTINUOUS_TYPES
from studies.validation.protocol.corrections import CORRECTABLE, Correction
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import LONGEST_NAME, MOST_DAYS, MOST_PAIRS, check_plan, plan_from_json
from studies.validation.protocol.plausibility import check_sleep
from studies.validation.protocol.populations import POPULATIONS
from studies.validation.protocol.protocols import PROTOCOLS
from studies.validation.protocol.records import ReferenceKind, Role, SessionRecord, sleep_from_json
from studies.validation.standards.registry import STANDARDS

# Takes a value and its place, such as `planned.visits[0].day`, and gives its problems.
_Check = Callable[[Any, str], Iterator[str]]

_LONGEST_QUOTE = 60


def _rule(wanted: str, holds: Callable[[Any], object]) -> _Check:
    def check(value: Any, place: str) -> Iterator[str]:
        if not holds(value):
            yield f"{place} is {repr(value)[:_LONGEST_QUOTE]}; it must be {wanted}"

    return check


def _optional(check: _Check) -> _Check:
    return lambda value, place: iter(()) if value is None else check(value, place)


def _in_turn(*checks: _Check) -> _Check:
    """Each may rely on those before it."""

    def check(value: Any, place: str) -> Iterator[str]:
        for each in checks:
            if problems := list(each(value, place)):
                yield from problems
                return

    return check


def _accepted_by(accept: Callable[[Any], object]) -> _Check:
    def check(value: Any, place: str) -> Iterator[str]:
        try:
            accept(value)
        except InputError as error:
            yield from (f"{place}: {problem}" for problem in error.problems)

    return check


def _one_of(names: Collection[str]) -> _Check:
    return _rule(f"one of {', '.join(map(repr, names))}", lambda value: isinstance(value, str) and value in names)


def _number(least: float, most: float) -> _Check:
    return _rule(
        f"a number from {least:g} to {most:g}", lambda value: type(value) in (int, float) and least <= value <= most
    )


def _whole(least: int, most: int) -> _Check:
    return _rule(
        f"a whole number from {least:,} to {most:,}", lambda value: type(value) is int and least <= value <= most
    )


def _is_text(value: Any) -> bool:
    """A database stores neither NUL nor half of a surrogate pair."""
    return isinstance(value, str) and "\0" not in value and value.encode(errors="replace").decode() == value


def _text(least: int = 0, most: float = math.inf) -> _Check:
    wanted = "text" if most == math.inf else f"text of {least} to {most} characters"
    return _rule(wanted, lambda value: _is_text(value) and least <= len(value) <= most)


def _is_time(value: Any) -> bool:
    try:
        time = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return False
    return time.tzinfo is not None and datetime.min.year < time.year < datetime.max.year


def _list_of(item: _Check) -> _Check:
    def items(values: list[Any], place: str) -> Iterator[str]:
        for index, value in enumerate(values):
            yield from item(value, f"{place}[{index}]")

    return _in_turn(_rule("a list", lambda value: isinstance(value, list)), items)


def _row(*cells: _Check) -> _Check:
    def items(values: list[Any], place: str) -> Iterator[str]:
        for index, (cell, value) in enumerate(zip(cells, values, strict=True)):
            yield from cell(value, f"{place}[{index}]")

    is_row = _rule(f"a list of {len(cells)}", lambda value: isinstance(value, list) and len(value) == len(cells))
    return _in_turn(is_row, items)


def _object(
    required: Mapping[str, _Check], optional: Mapping[str, _Check] | None = None, others: _Check | None = None
) -> _Check:
    known = {**required, **(optional or {})}

    def fields(values: dict[str, Any], place: str) -> Iterator[str]:
        prefix = f"{place}." if place else ""
        yield from (f"{prefix}{name} is missing" for name in required if name not in values)
        for name, value in values.items():
            if check := known.get(name, others):
                yield from check(value, f"{prefix}{name}")

    return _in_turn(_rule("an object", lambda value: isinstance(value, dict)), fields)


_YES_OR_NO = _rule("true or false", lambda value: isinstance(value, bool))
_TIME = _rule("a time with its offset, such as 2025-03-01T09:30:00+01:00", _is_time)
_MARK = _optional(_number(0.1, 50))
_TEST = _object(
    {"name": _text(0, LONGEST_NAME), "kind": _one_of([kind.value for kind in Kind])},
    {
        "pairs": _whole(1, MOST_PAIRS),
        "rest_pairs": _whole(0, MOST_PAIRS),
        "subjects": _whole(0, 30_000),
        "most_mean_error": _MARK,
        "most_sd": _MARK,
    },
)
_TESTS = _in_turn(_list_of(_TEST), _accepted_by(lambda tests: plan_from_json(_one_visit(tests))))
_VISIT = _object(
    {
        "name": _text(1, LONGEST_NAME),
        "day": _whole(0, MOST_DAYS),
        "window_days": _optional(_whole(0, MOST_DAYS)),
        "tests": _list_of(_TEST),
    }
)
_PLAN = _in_turn(
    _object(
        {"visits": _list_of(_VISIT), "standards": _list_of(_one_of(STANDARDS))}, {"eligibility": _list_of(_text(1))}
    ),
    _accepted_by(lambda values: check_plan(plan_from_json(values))),
)
_VISIT_DAYS = _in_turn(
    _list_of(_whole(0, 9999)),
    _rule("empty, or days that rise from 0", lambda days: days == sorted(set(days)) and days[:1] in ([], [0])),
)
_SLEEP = _in_turn(_list_of(_row(_TIME, _TIME)), _accepted_by(lambda spans: check_sleep(sleep_from_json(spans))))
# A first value may be one that was corrected because it is impossible.
_FIRST_VALUES = {name: _number(-1000, 10_000) for name in CORRECTABLE if name.endswith(("sbp", "dbp", "map"))} | {
    "role": _one_of([role.value for role in Role]),
    "condition": _text(),
    "time": _TIME,
}
_CORRECTION = _object(
    {
        "subject": _text(),
        "session": _text(),
        "letter": _one_of(("R", "T")),
        "index": _whole(0, 10**9),
        "first": _object({}, _FIRST_VALUES),
    }
)
_VERIFIED = _object({"subject": _text(), "session": _text(), "verified_by": _text(), "verified_at": _TIME})
_SETTINGS = _object(
    {
        "title": _text(1, 200),
        "simulated": _YES_OR_NO,
        "protocol_name": _one_of(PROTOCOLS),
        "observer_tolerance_mmhg": _number(0, 10),
        "population_name": _one_of(POPULATIONS),
        "reference_kind": _one_of([kind.value for kind in ReferenceKind]),
        "pairs_in_a_session": _whole(1, 30),
        "visit_days": _VISIT_DAYS,
        "device_name": _text(0, 100),
        "cuffless": _optional(_YES_OR_NO),
        "calibrated": _optional(_YES_OR_NO),
        "calibration_days": _optional(_number(*CALIBRATION_DAYS)),
        "continuous_type": _one_of(("", *CONTINUOUS_TYPES)),
        "change_interval_s": _optional(_number(*CHANGE_INTERVAL_S)),
        "cuffs": _list_of(_in_turn(_text(), _accepted_by(parse_cuff))),
        "planned": _optional(_PLAN),
        "seated_at": _list_of(_row(_text(), _text(), _TIME)),
        "sleep": _list_of(_row(_text(), _text(), _SLEEP)),
        "session_tests": _list_of(_row(_text(), _text(), _TESTS)),
        "corrections": _list_of(_CORRECTION),
        "reviews": _object({}, others=_row(_one_of(("accepted", "rejected")), _text())),
    },
    {"results_hidden": _YES_OR_NO, "verified_sessions": _list_of(_VERIFIED)},
)


def _one_visit(tests: list[Any]) -> dict[str, Any]:
    return {"visits": [{"name": "", "day": 0, "window_days": None, "tests": tests}], "standards": []}


def check_settings(settings: Mapping[str, Any]) -> None:
    if problems := [f"{SETTINGS}: {problem}" for problem in _SETTINGS(settings, "")]:
        raise InputError(*problems)


def check_corrections(corrections: list[Correction], sessions: Collection[SessionRecord]) -> None:
    """Each must name a reading of the table."""
    counts = {
        (each.subject, each.label, letter): len(readings)
        for each in sessions
        for letter, readings in (("R", each.references), ("T", each.measurements))
    }
    problems = [
        f"{SETTINGS}: corrections[{place}] names a reading that {TABLE} lacks"
        for place, each in enumerate(corrections)
        if each.index >= counts.get((each.subject, each.session, each.letter), 0)
    ]
    if problems:
        raise InputError(*problems)
