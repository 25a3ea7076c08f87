"""Which column names the subject, where several might. A row's number never does beside a better one."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from studies.formats.tables.grid import Grid
from studies.formats.tables.headers import meaning_of, words_of

_NUMBER = r"(id|code|no|nr|num|number|ref|identifier)"
# Taken, in this order, where no usual name for the subject stands in the table.
_OTHER_NAMES = (
    r"u?subjid|seqn|ptid|patid|pt|pseudonym",
    rf"(study )?(subject|subj|sub|patient|pt|participant|volunteer|person|child|user) ?{_NUMBER}",
    rf"(study|screening|case|enroll?ment|randomi[sz]ation) ?{_NUMBER}|case",
    rf"record ?{_NUMBER}|record",
)
# Never taken unasked: a code must not identify anybody, and an id may be that of something else.
_OF_SOMETHING_ELSE = "device|serial|site|cent(er|re)|observer|nurse|cuff|reading|measurement|pair|step|group|arm|error"
_DOUBTFUL_NAMES = (
    r"((subject|patient|participant|full|last) )?(name|initials)|surname|mrn"
    rf"|(?!({_OF_SOMETHING_ELSE}) )\w+ {_NUMBER}"
)
_MOST_ROWS_OF_A_SUBJECT = 30  # on average; a column with larger groups is more likely a site or a study


@dataclass(frozen=True, slots=True)
class SubjectChoice:
    index: int | None
    warning: str = ""
    question: str = ""


def may_name_the_subject(name: str) -> bool:
    return _rank(name) is not None


def choose_subject(grid: Grid, names: Sequence[str], usual: int | None, free: Collection[int]) -> SubjectChoice:
    """`usual` is the column that has a usual name for the subject; `free` are those that mean nothing else."""
    ranks = {index: rank for index in free if (rank := _rank(names[index])) is not None}
    others = [index for index in sorted(ranks, key=ranks.__getitem__) if _tells_apart(grid.values(index))]
    first = usual if usual is not None else others.pop(0) if others else None
    if first is None or len(set(values := grid.values(first))) < max(len(values), 2):
        return SubjectChoice(first)

    meaning, counts_rows = meaning_of(names[first]), _counts_rows(values)
    is_weak = meaning is None or meaning.is_last_resort
    for other in others:
        size = _rows_for_each(grid.values(other))
        if counts_rows and is_weak and size <= _MOST_ROWS_OF_A_SUBJECT:
            cause = f"{grid.header[first]!r} only counts the rows, so {grid.header[other]!r} was read as the subject"
            return SubjectChoice(other, warning=f"{grid.name}: {cause}")
        if size > 1 and (counts_rows or is_weak):
            return _question(grid, first, other)
    for other in (index for index in free if re.fullmatch(_DOUBTFUL_NAMES, " ".join(words_of(names[index])))):
        if (
            counts_rows
            and _tells_apart(rival := grid.values(other))
            and 1.5 <= _rows_for_each(rival) <= _MOST_ROWS_OF_A_SUBJECT
        ):
            return _question(grid, first, other)
    return SubjectChoice(first)


def _question(grid: Grid, first: int, other: int) -> SubjectChoice:
    one, two = grid.header[first], grid.header[other]
    question = f"{one!r} differs on every row, while {two!r} repeats. Which is the subject?"
    return SubjectChoice(None, question=f'{grid.name}: {question} Choose one (--column "{two}=subject")')


def _rank(name: str) -> int | None:
    plain = " ".join(words_of(name))
    return next((rank for rank, pattern in enumerate(_OTHER_NAMES) if re.fullmatch(pattern, plain)), None)


def _tells_apart(values: list[str]) -> bool:
    return len(values) == 1 or len(set(filter(None, values))) > 1


def _rows_for_each(values: list[str]) -> float:
    return len(values) / len(set(values))


def _counts_rows(values: list[str]) -> bool:
    """Whole numbers without large gaps, since rows get deleted and sorted."""
    if not all(re.fullmatch(r"(0|[1-9]\d{0,8})([.,]0)?", value) for value in values):
        return False
    numbers = sorted(int(re.split("[.,]", value)[0]) for value in values)
    return 2 * sum(later - earlier == 1 for earlier, later in pairwise(numbers)) >= len(numbers) - 1
