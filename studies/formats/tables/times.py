"""Dates and times in any spelling that their column settles."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from functools import partial

from dateutil import parser

from studies.errors import InputError
from studies.formats.tables.cells import is_missing
from studies.formats.tables.sheets import Row, Sheet

DATE_ORDERS = {"dmy": "day first: 31/03/2026", "mdy": "month first: 03/31/2026"}

_TWO_NUMBERS_AND_YEAR = re.compile(
    r"(?:[A-Za-z]+,? )?(\d{1,2}) ?[./-] ?(\d{1,2}) ?[./-] ?(\d{4}|\d{2})(?!\d),?(.*)", re.ASCII
)
_CLOCK = re.compile(r"\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]\.?m\.?)?", re.IGNORECASE)
# What spreadsheets, pandas and statistics programs put before a time of day.
_DAY_OF_A_BARE_CLOCK = re.compile(r"^(1582-10-14|1899-12-3[01]|(1900|1904|1960|1970)-01-01)[T ]")
_LONGEST_VISIT = timedelta(days=2)
_LONGEST_DATE = 60
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def read_times(sheet: Sheet, date_order: str | None) -> dict[Row, datetime]:
    column = "date" if "date" in sheet.headers else "time"
    texts = {row: text for row in sheet.rows if (text := _joined(row))}
    if texts and all(_CLOCK.fullmatch(text) for text in texts.values()):
        sheet.warnings.append(f"{sheet.name}: the times have no dates, so they were not read")
        return {}
    order = date_order or _settled_order(sheet, column, texts)
    if order is None:
        return {}
    parse = partial(_parse, order=order)
    times = {row: time for row, text in texts.items() if (time := sheet.parsed(row, column, text, parse))}
    dated_twice = [row for row in times if row.has("date") and texts[row] == row.cells.get("time")]
    for row in dated_twice:
        day, time = sheet.value(row, "date", parse), times[row]
        if day and abs(day.date() - time.date()) > _LONGEST_VISIT:
            cause = f"{texts[row]!r} reads as {time:%Y-%m-%d %H:%M}, but the row's date is {day:%Y-%m-%d}"
            sheet.complain(row, "time", f"{cause}; give the time of day, such as 09:30")
    return times


def order_of_times(sheet: Sheet) -> str | None:
    """Of day and month, if the readings' times show it."""
    return _evident_order(sheet.headers.get("date") or sheet.headers.get("time", ""), map(_joined, sheet.rows))


def date_parser(header: str, texts: Iterable[str], order: str | None) -> Callable[[str], date | None]:
    """For a column of dates. `order` serves if the column does not settle its own."""
    order = _evident_order(header, texts) or order

    def parse(text: str) -> date | None:
        if len(text) > _LONGEST_DATE:
            raise InputError(f"{text[:20]!r}... is not a date")
        if not order and (match := _TWO_NUMBERS_AND_YEAR.fullmatch(text)) and int(match[1]) != int(match[2]):
            raise InputError(_which_order(text))
        return None if is_missing(text) else _parse(text, order or "dmy").date()

    return parse


def _which_order(text: str) -> str:
    return f"is {text!r} day first or month first? Choose the date order (--date-order dmy or mdy)"


def _joined(row: Row) -> str:
    day, clock = row.cells["date"] if row.has("date") else "", row.cells["time"] if row.has("time") else ""
    clock = _DAY_OF_A_BARE_CLOCK.sub("", clock) if day else clock
    return f"{day.removesuffix('T00:00:00')} {clock}".strip() if not clock or _CLOCK.fullmatch(clock) else clock


def _evident_order(header: str, texts: Iterable[str]) -> str | None:
    if hint := re.search(r"dd?\W?mm|mm\W?dd", header.casefold()):
        return "dmy" if hint[0].startswith("d") else "mdy"
    for match in filter(None, map(_TWO_NUMBERS_AND_YEAR.fullmatch, texts)):
        if max(int(match[1]), int(match[2])) > 12:  # a row in the other order then fails as an impossible date
            return "dmy" if int(match[1]) > 12 else "mdy"
    return None


def _settled_order(sheet: Sheet, column: str, texts: dict[Row, str]) -> str | None:
    if order := _evident_order(sheet.headers.get(column, ""), texts.values()):
        return order
    pairs = {
        row: (int(match[1]), int(match[2]))
        for row, text in texts.items()
        if (match := _TWO_NUMBERS_AND_YEAR.fullmatch(text))
    }
    if (row := next((row for row, (first, second) in pairs.items() if first != second), None)) is None:
        return "dmy"
    sheet.complain(row.number, column, _which_order(texts[row]))
    return None


def _parse(text: str, order: str) -> datetime:
    try:
        time = _from_number(text) or _from_text(text, order)
    except (ValueError, OverflowError, ArithmeticError):
        spelling = f" ({DATE_ORDERS[order]})" if _TWO_NUMBERS_AND_YEAR.fullmatch(text) else " such as 2026-03-31 09:30"
        raise InputError(f"{text!r} is not a date and time{spelling}") from None
    if not 1900 <= time.year <= 9000:
        raise InputError(f"{text!r} is not in the years 1900 to 9000")
    return time


def _from_number(text: str) -> datetime | None:
    """A spreadsheet's day count, or Unix seconds or milliseconds."""
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if match := re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):
        return datetime.fromtimestamp(float(text) / (1000 if (match[1] or "").isdigit() else 1), UTC)
    return None


def _from_text(text: str, order: str) -> datetime:
    if match := _TWO_NUMBERS_AND_YEAR.fullmatch(text):
        day, month = (match[1], match[2]) if order == "dmy" else (match[2], match[1])
        year = int(match[3]) + (0 if len(match[3]) == 4 else 2000 if int(match[3]) < 70 else 1900)
        text = f"{datetime(year, int(month), int(day)).date()}{match[4]}"
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if not re.search(r"^\d{4}|[A-Za-z]{3}", text):
            raise
    # Parsed against two defaults, since the parser fills in whatever the text lacks.
    first, second = (
        parser.parse(text, default=datetime(year, month, month), tzinfos=_offset)
        for year, month in ((2000, 1), (2004, 3))
    )
    if first != second:
        raise ValueError("incomplete date")
    first.utcoffset()  # raises for an impossible offset
    return first


def _offset(name: str | None, seconds: int | None) -> int | None:
    if name and seconds is None:
        raise ValueError("an abbreviation does not settle a time zone")
    return seconds
