"""REDCap's exports, raw or labelled: a row for each record, event and instance of a repeating instrument."""

import re
from collections import defaultdict
from collections.abc import Mapping

from studies.formats.tables.cells import LONGEST_LABEL
from studies.formats.tables.grid import Grid, listed
from studies.formats.tables.places import CALIBRATION, split_header
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.stems import REFERENCE, TAKING_TURNS, TEST, holds_a_value, side_of

EVENT, INSTRUMENT, INSTANCE = "event", "instrument", "instance"
_SERVICE_COLUMNS = {
    **dict.fromkeys(("redcap event name", "event name"), EVENT),
    **dict.fromkeys(("redcap repeat instrument", "repeat instrument"), INSTRUMENT),
    **dict.fromkeys(("redcap repeat instance", "repeat instance"), INSTANCE),
}
_STATUS = re.compile(r"[\w ]+[_ ]complete|complete\?", re.IGNORECASE)
_OTHER_BOOKKEEPING = re.compile(r"redcap[_ ][\w ]+|data access group|survey (identifier|timestamp)", re.IGNORECASE)
_RAW_EVENT = re.compile(r"(\w+)_arm_(\d+[a-z]?)")
_LABELLED_EVENT = re.compile(r"(.+) \(Arm (\d+): .*\)")
_NAMES_A_FORM = re.compile(r"([ _-]|bp|blood|pressures?|test|readings?|measurements?|visit|form)*", re.IGNORECASE)
_COUNT = re.compile(r"[0-9]{1,6}")
# What an event's own form says also holds for the instruments that repeat within it.
_OF_THE_EVENT = ("session", "date", "time", "test", "condition", "ref_kind", "ref_arm")


def service_column(header: str) -> str | None:
    return _SERVICE_COLUMNS.get(header.casefold().replace("_", " "))


def service_columns(grid: Grid) -> dict[str, int]:
    """Empty unless the table is REDCap's. Anybody might head a column "Event name", but not beside "Complete?"."""
    found = {kind: index for index, header in enumerate(grid.header) if (kind := service_column(header))}
    if set(found) == {EVENT} and not grid.header[found[EVENT]].casefold().startswith("redcap"):
        return found if found[EVENT] == 1 or any(map(_STATUS.fullmatch, grid.header)) else {}
    return found


def record_column(grid: Grid) -> int:
    """The first, whatever it is called, unless somebody has moved the columns."""
    names = [header.casefold().replace("_", " ") for header in grid.header]
    if "record id" in names:
        return names.index("record id")
    before = set(range(min(service_columns(grid).values()))) - bookkeeping(grid)
    return max(before, default=0)


def is_ever_filled(grid: Grid, index: int) -> bool:
    return any(map(_is_filled, grid.values(index)))


def bookkeeping(grid: Grid) -> set[int]:
    patterns = (_STATUS, _OTHER_BOOKKEEPING)
    own = {index for index, header in enumerate(grid.header) if any(each.fullmatch(header) for each in patterns)}
    return own | set(service_columns(grid).values())


def read_records(sheet: Sheet, grid: Grid, names_visits: bool) -> None:
    """Gives each row its subject, visit and instance. `names_visits` says that the events are the sessions."""
    service = {kind: grid.values(index) for kind, index in service_columns(grid).items()}
    if not service:
        return
    blank = [""] * len(sheet.rows)
    events, instruments, instances = (service.get(kind, blank) for kind in (EVENT, INSTRUMENT, INSTANCE))
    records = grid.values(record_column(grid))
    subjects = {record: row for record, row in zip(records, sheet.rows, strict=True) if row.has("subject")}
    event_rows = {
        (record, event): row
        for row, record, event, instance in zip(sheet.rows, records, events, instances, strict=True)
        if not _is_filled(instance)
    }
    visits = _visit_names(set(events))
    for row, record, event, instrument, instance in zip(
        sheet.rows, records, events, instruments, instances, strict=True
    ):
        if record and record in subjects and not row.has("subject"):
            row.cells["subject"] = subjects[record].cells["subject"]
        if names_visits:
            row.cells["session"] = visits[event]
        if not _is_filled(instance):
            continue
        number = re.sub(r"[.,]0$", "", instance)
        if _is_filled(instrument):
            row.cells |= {INSTRUMENT: instrument, INSTANCE: number}
            _inherit(row, event_rows.get((record, event)))
        elif names_visits and number != "1":  # the whole event was repeated
            row.cells["session"] += f" ({number})"
        else:
            row.cells[INSTANCE] = number
    _refuse_shared_codes(sheet, subjects, records)
    if not {"condition", "test", "role"}.intersection(sheet.headers):
        _read_conditions(sheet, [visits[each] for each in events])


def _read_conditions(sheet: Sheet, events: list[str]) -> None:
    """An instrument or an event that is called exercise would otherwise be taken for rest."""
    read = {}
    for row, event in zip(sheet.rows, events, strict=True):
        for name in (row.cells.get(INSTRUMENT, ""), event):
            placed = split_header(name[:LONGEST_LABEL], reads_letters=False)
            if placed and (condition := placed.place.condition) and _NAMES_A_FORM.fullmatch(placed.stem):
                column = "role" if condition == CALIBRATION else "condition"
                row.cells[column] = read[name] = condition
                sheet.headers[column] = column
                break
    if read:
        sheet.warnings.append(f"{sheet.name}: read {listed([f'{name!r} as {each}' for name, each in read.items()])}")


def number_readings(sheet: Sheet, grid: Grid, alternates: bool | None) -> None:
    """Where nothing else numbers them, instances are pairs; or steps, if the protocol says so."""
    if not service_columns(grid) or "step" in sheet.headers or "pair" in sheet.headers:
        return
    values = [
        column for column in sheet.headers if holds_a_value(column) or column in ("ref_excluded", "test_excluded")
    ]
    sides_of: dict[str, set[str]] = defaultdict(set)
    readings = [row for row in sheet.rows if any(map(row.has, values))]
    for row in readings:
        if INSTRUMENT in row.cells:
            sides_of[row.cells[INSTRUMENT]] |= {side_of(each) for each in values if row.has(each)}
    if not sides_of:
        return
    are_apart = {frozenset(sides) for sides in sides_of.values()} == {frozenset(REFERENCE), frozenset(TEST)}
    takes_turns = alternates is None and are_apart and _references_enclose_tests(readings, sides_of)
    column = "step" if (alternates or takes_turns) and are_apart else "pair"
    sheet.headers[column] = grid.header[service_columns(grid)[INSTANCE]]
    for row in readings:
        letter = next(side_of(each) for each in values if row.has(each)) if column == "step" else ""
        row.cells[column] = letter + row.cells.get(INSTANCE, "0")
    _number_on(readings, [name for name, sides in sides_of.items() if len(sides) == 2])
    if column == "step":  # an export lists one instrument after the other
        sheet.rows = _in_turn(sheet.rows)
        if takes_turns:
            sheet.warnings.append(f"{sheet.name}: {TAKING_TURNS}")
    elif are_apart:
        names = listed([*map(repr, sides_of)])
        sheet.warnings.append(
            f"{sheet.name}: the instruments {names} were joined into pairs by their instances; "
            "if they took turns, choose the protocol sequential"
        )


def _number_on(readings: list[Row], instruments: list[str]) -> None:
    """Each of these holds whole pairs and counts from 1, so its instances would replace those of the one before."""
    last = 0
    for name in instruments:
        own = [row for row in readings if row.cells.get(INSTRUMENT) == name and _COUNT.fullmatch(row.cells["pair"])]
        for row in own:
            row.cells["pair"] = str(last + int(row.cells["pair"]))
        last = max((int(row.cells["pair"]) for row in own), default=last)


def _references_enclose_tests(readings: list[Row], sides_of: Mapping[str, set[str]]) -> bool:
    """Most visits have several test readings, and one reference more."""
    visits: dict[tuple[str | None, ...], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for row in readings:
        for side in sides_of.get(row.cells.get(INSTRUMENT, ""), ()):
            visits[row.cells.get("subject"), row.cells.get("session")][side].add(row.cells[INSTANCE])
    enclosed = sum(len(each[REFERENCE]) - 1 == len(each[TEST]) > 1 for each in visits.values())
    return 2 * enclosed > len(visits)


def _refuse_shared_codes(sheet: Sheet, subjects: Mapping[str, Row], records: list[str]) -> None:
    """In one visit, the second record's instances would replace the first's."""
    firsts: dict[tuple[str | None, ...], str] = {}
    for record, row in zip(records, sheet.rows, strict=True):
        if record and record in subjects and INSTANCE in row.cells:
            code = subjects[record].cells["subject"]
            if (first := firsts.setdefault((code, row.cells.get("session")), record)) != record:
                cause = f"the records {first} and {record} are both subject {code}, in the same visit"
                sheet.complain(subjects[record].number, "subject", f"{cause}; mend one of the codes")


def _in_turn(rows: list[Row]) -> list[Row]:
    visits: dict[tuple[str | None, ...], list[Row]] = defaultdict(list)
    for row in rows:
        visits[row.cells.get("subject"), row.cells.get("session")].append(row)

    def turn(row: Row) -> tuple[str, str]:
        step = row.cells.get("step", "")
        return step[1:].zfill(6), step[:1]

    return [row for own in visits.values() for row in sorted(own, key=turn)]


def _is_filled(text: str) -> bool:
    return text not in ("", "NA")  # as R writes an export out again


def _inherit(row: Row, event_row: Row | None) -> None:
    for column in _OF_THE_EVENT:
        if event_row and event_row.has(column) and not row.has(column):
            row.cells[column] = event_row.cells[column]


def _visit_names(events: set[str]) -> Mapping[str, str]:
    """visit_1_arm_1 is "Visit 1", as in a labelled export. Any arm but the first is named too."""
    parts = {}
    for event in events:
        if match := _RAW_EVENT.fullmatch(event):
            parts[event] = match[1].replace("_", " ").capitalize(), match[2]
        elif match := _LABELLED_EVENT.fullmatch(event):
            parts[event] = match[1], match[2]
        else:
            parts[event] = event, "1"
    return {event: name if arm == "1" else f"{name}, arm {arm}" for event, (name, arm) in parts.items()}
