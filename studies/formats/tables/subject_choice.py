"""Which column names the subject, where several might. A row's number never does beside a better one."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from studies.formats.tables.grid import Grid, listed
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
_SITE = rf"((study|trial) )?(site|cent(er|re)|hospital|clinic)( ({_NUMBER}|name))?"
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


def codes_shared_by_sites(grid: Grid, subject: int, free: Collection[int]) -> Iterator[str]:
    """Each site may number its subjects from 1."""
    for index in (each for each in free if re.fullmatch(_SITE, " ".join(words_of(grid.header[each])))):
        seen = dict.fromkeys(zip(grid.values(subject), grid.values(index), strict=True))
        sites = Counter(code for code, site in seen if code and site)
        if shared := [code for code, count in sites.items() if count > 1]:
            yield (
                f"{grid.name}: subject {listed(shared)} has more than one {grid.header[index]!r}, and was read as one "
                "person; if they are different people, give each a code of their own"
            )


def rows_counted_as_subjects(grid: Grid, subject: int, free: Collection[int]) -> Iterator[str]:
    """Whatever a column is called, it may be the subject if each of its values fills one short run of rows."""
    meaning = meaning_of(grid.header[subject])
    if not (meaning and meaning.is_last_resort):
        return
    if len(set(codes := grid.values(subject))) < len(codes) or not _counts_rows(codes):
        return
    for index in free:
        values = grid.values(index)
        is_in_runs = all(values) and len(list(groupby(values))) == len(set(values)) > 1
        if is_in_runs and 2 <= _rows_for_each(values) <= _MOST_ROWS_OF_A_SUBJECT:
            header = grid.header[index]
            yield (
                f"{grid.name}: {grid.header[subject]!r} counts the rows, so each row was read as another subject; "
                f'if {header!r} names them, choose it (--column "{header}=subject")'
            )
            return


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
