"""What a prototype prints on its serial port: `10:00:00.010 -> 1996,118686` or `ECG:1996,IR:118686`."""

import io
import re
from array import array
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.clock import is_clock
from studies.formats.waveforms.columns import is_time_name, named_by_content, traces_of_columns
from studies.formats.waveforms.cut_line import CUT_LINE, is_cut_number
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.names import kind_from_name
from studies.formats.waveforms.rates import only_rate, rate_in_title
from studies.formats.waveforms.text_cells import column_of_text, is_number, number_in
from studies.formats.waveforms.text_header import is_filled
from studies.formats.waveforms.text_rows import head_lines
from studies.formats.waveforms.trace import Column, Trace, with_warnings

_TIME = r"(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_STAMPS = (
    rf"({_TIME}) *->",  # the Arduino IDE
    rf"({_TIME}) +>",  # PlatformIO
    rf"\[({_TIME})\] (?! )",  # Tera Term, minicom
    rf"({_TIME})[ \t,;]+(?=[^\W\d][^:=]*[:=])",  # any logger, before labels
)
_STAMP = re.compile(rf"\s*(?:{'|'.join(_STAMPS)})")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|NaN"
_LABELLED = re.compile(rf"(?<![^\s,;|>])([^\W\d][^:=,;|\t]{{0,40}}?) *[:=]\s*({_NUMBER})(?![^\s,;|])")
_DECORATION = re.compile(r'"|\x1b\[[\d;]*m')  # a spreadsheet's quotes, and a terminal's colours
_BRACKETED = re.compile(r"(?<!\S)([A-Za-z]\w{0,20})\[(-?\d+)\](?!\S)")  # SparkFun's "R[512] IR[640]"
_GROUPED = re.compile(r',"-?\d+,\d+"')  # one number, which would be two without its quotes
_LONGEST_LINE = 4000
_LINES_LOOKED_AT = 200
_MOST_GARBLED_SHARE = 0.1
_LEAST_ROWS_OF_A_LABEL = 3  # a rarer one belongs to a message, or is what is left of a cut label


def is_serial_log(text: bytes) -> bool:
    lines = [_stamp_and_body(line) for line in head_lines(text, _LINES_LOOKED_AT) if is_filled(line)]
    later = lines[len(lines) // 2 :]
    return len(lines) > 2 and 2 * sum(bool(stamp or _labelled(body)) for stamp, body in later) > len(later)


@dataclass(slots=True)
class _Log:
    """Values by label. Bare numbers are labelled by their place, from 1."""

    rows: int = 0
    lines: int = 0
    last_counts: deque[int] = field(default_factory=lambda: deque(maxlen=10))  # of values on a line
    is_closed: bool = True  # the last row takes no more values
    values: dict[str, tuple["array[int]", "array[float]"]] = field(default_factory=dict)
    stamps: list[str | None] = field(default_factory=list)
    messages: list[tuple[int, str]] = field(default_factory=list)
    garbled: list[int] = field(default_factory=list)

    def add(self, stamp: str | None, values: dict[str, str]) -> None:
        """A row may be printed over several lines, so it ends where a label comes again."""
        if self.is_closed or not values or any(self._is_in_last_row(label) for label in values):
            self.rows += 1
            self.stamps.append(stamp)
        self.is_closed, self.lines = not values, self.lines + 1
        self.last_counts.append(len(values))
        for label, text in values.items():
            rows, numbers = self.values.setdefault(label, (array("q"), array("d")))
            rows.append(self.rows - 1)
            numbers.append(number_in(text))

    @property
    def is_by_lines(self) -> bool:
        return self.lines > 1.5 * self.rows

    def _is_in_last_row(self, label: str) -> bool:
        return label in self.values and self.values[label][0][-1] == self.rows - 1

    def samples(self, label: str) -> np.ndarray:
        samples = np.full(self.rows, np.nan)
        rows, numbers = self.values[label]
        samples[rows] = numbers
        return samples


def read_serial_log(name: str, text: bytes, given_hz: float | None) -> list[Trace]:
    import pyarrow as pa

    width = _usual_width(text)
    log, is_cut = _parse(name, text, width)
    least = _LEAST_ROWS_OF_A_LABEL if log.rows > 10 else 1
    labels = [label for label, (rows, _) in log.values.items() if len(rows) >= least]
    if not labels:
        raise InputError(f"{name}: no line of this log holds numbers alone, or labels and numbers such as ECG:512")
    if len(log.garbled) > max(1, _MOST_GARBLED_SHARE * log.rows):
        raise InputError(f"{name}, row {log.garbled[0]}: it and many others do not hold the usual {width} numbers")
    check_size(name, channels=len(labels), samples=len(labels) * log.rows)
    columns = [Column(label, log.samples(label)) for label in labels]
    if width:
        columns = _with_names(columns, log.messages)
    if any(log.stamps) and (clock := column_of_text(name, "time", pa.array(log.stamps, pa.string()))):
        columns.append(clock)
    rates_hz = [rate_hz for _, message in log.messages[:_LINES_LOOKED_AT] if (rate_hz := rate_in_title(name, message))]
    warnings = [CUT_LINE] if is_cut else []
    if log.garbled:
        warnings.append(f"garbled lines are read as gaps: {len(log.garbled)}, from row {log.garbled[0]}")
    if skipped := [row for row, message in log.messages if _header(message, width) is None]:
        warnings.append(f"lines without samples are skipped: {len(skipped)}, from row {skipped[0]}")
    if rare := [label for label in log.values if label not in labels]:
        warnings.append(f"labels that occur only once or twice are skipped: {', '.join(rare[:10])}")
    return with_warnings(traces_of_columns(name, columns, given_hz, only_rate(name, rates_hz)), *warnings)


def _parse(name: str, text: bytes, width: int) -> tuple[_Log, bool]:
    log, is_cut, end = _Log(), False, len(text.rstrip())
    file = io.BytesIO(text)
    for row, raw in enumerate(file, 1):
        stamp, body = _stamp_and_body(raw.decode())
        if not body:
            continue
        values = _bare(body) if width else _labelled(body)
        is_whole = len(values) == width if width else bool(values) and (log.rows > 0 or not rate_in_title(name, body))
        if file.tell() >= end and log.rows and _is_cut(log, values, is_whole, raw):
            is_cut = True
        elif is_whole:
            log.add(stamp, values)
            check_size(name, channels=len(log.values) // 2, samples=log.rows * len(values))
        elif log.rows and _is_garbled(body, log, width):
            log.garbled.append(row)
            if not log.is_by_lines:  # where a row takes several lines, the others keep its place
                log.add(stamp, {})
        else:
            log.messages.append((row, body))
    return log, is_cut


def _is_garbled(body: str, log: _Log, width: int) -> bool:
    """Whether a line that cannot be read stood for a row of samples, and so keeps its place in time."""
    if width:
        return 2 * sum(map(str.isdigit, body)) >= len(body) or bool(re.match(r"-?\d", body))
    return any(re.search(rf"(?<!\w){re.escape(label)} *[:=]", body) for label in log.values)


def _is_cut(log: _Log, values: dict[str, str], is_whole: bool, line: bytes) -> bool:
    if line.endswith(b"\n"):
        return False
    if not is_whole or len(values) < min(log.last_counts):
        return True
    label, text = next(reversed(values.items()))
    return label in log.values and is_cut_number(text, np.array(log.values[label][1][-_LINES_LOOKED_AT:]))


def _stamp_and_body(line: str) -> tuple[str | None, str]:
    line = line[:_LONGEST_LINE].strip()
    line = line if _GROUPED.search(line) else _DECORATION.sub("", line).strip()
    line = _BRACKETED.sub(r"\1:\2", line) if "]" in line else line
    found = _STAMP.match(line)
    stamp = found and found[found.lastindex or 0]
    return (stamp, line[found.end() :].strip()) if found and stamp and is_clock(stamp) else (None, line)


def _labelled(body: str) -> dict[str, str]:
    """Words may stand beside them, as in "IR=512 No finger?", but no other numbers."""
    fields = _LABELLED.findall(body)
    values = dict(fields)
    return values if len(values) == len(fields) and not re.search(r"\d", _LABELLED.sub("", body)) else {}


def _bare(body: str) -> dict[str, str]:
    delimiter = next((each for each in ";\t|," if each in body), None)
    cells = [cell.strip() for cell in body.rstrip(";|,").split(delimiter)]
    is_row = all(is_number(cell) or cell.casefold() == "nan" for cell in cells)
    return {str(place): cell for place, cell in enumerate(cells, 1)} if is_row else {}


def _usual_width(text: bytes) -> int:
    """How many bare numbers a line holds; 0 where they have labels."""
    bodies = [_stamp_and_body(line)[1] for line in head_lines(text, _LINES_LOOKED_AT)]
    widths = [len(_bare(body)) for body in bodies if _bare(body) or _labelled(body)]
    return int(np.bincount(widths or [0]).argmax())


def _header(message: str, width: int) -> list[str] | None:
    """Between spaces, all must be known names: "MAX30102 found" is no header."""
    is_spaced = not re.search("[,;|\t]", message)
    names = [each.strip() for each in re.split(" +" if is_spaced else "[,;|\t]", message)]
    known = [kind_from_name(each) or is_time_name(each) for each in names]
    return names if len(names) == width and (all(known) if is_spaced else any(known)) else None


def _with_names(columns: list[Column], messages: list[tuple[int, str]]) -> list[Column]:
    if names := next(filter(None, (_header(message, len(columns)) for _, message in messages)), None):
        return [replace(column, name=each) for column, each in zip(columns, names, strict=True)]
    return [named_by_content(columns[0]), *columns[1:]] if len(columns) > 1 else columns
