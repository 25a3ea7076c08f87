"""The numbered columns of a table, in families that differ only in their numbers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from studies.formats.tables.headers import COVARIATE, SOURCES, Meaning, meaning_of, words_of
from studies.formats.tables.places import Place, Placed, split_header

REFERENCE, TEST = "R", "T"
TAKING_TURNS = (
    "each test reading has a reference before and after it, so they were read as taking turns; "
    "if they are pairs, choose the protocol paired"
)
# The columns that a wide sheet may give for each reading, with the side of a pair that they belong to.
_SIDES = {
    **dict.fromkeys(("ref_kind", "ref_excluded"), REFERENCE),
    **dict.fromkeys(("recording", "rate_hz", "signal", "channels", "window_s", "test_excluded"), TEST),
    **dict.fromkeys(("time", "date", "role", "condition", "ref_arm", "note"), ""),
}
PRESSURE_COLUMNS = {
    f"{source}_{name}": TEST if source == "device" else REFERENCE
    for source in SOURCES
    for name in ("sbp", "dbp", "map", "bp")
}


@dataclass(frozen=True, slots=True)
class Stem:
    pattern: str  # "Device SBP #"
    text: str  # "Device SBP"
    places: Mapping[int, Place]  # by column

    def is_called(self, name: str) -> bool:
        return words_of(name) in (words_of(self.pattern), words_of(self.text))


def side_of(column: str) -> str:
    """Empty for a column that holds for both sides."""
    return TEST if column.startswith(COVARIATE) else PRESSURE_COLUMNS.get(column) or _SIDES.get(column, "")


def is_of_a_reading(column: str) -> bool:
    return column in PRESSURE_COLUMNS or column in _SIDES or column.startswith(COVARIATE)


def holds_a_value(column: str) -> bool:
    return column in PRESSURE_COLUMNS or column == "recording" or column.startswith(COVARIATE)


def stem_meaning(text: str) -> Meaning | None:
    meaning = meaning_of(text)
    return meaning if meaning and is_of_a_reading(meaning.column) else None


def find_stems(names: Sequence[str]) -> list[Stem]:
    not_places = {index for members in _families(names, set()) for index in _stray_letters(members)}
    plain = {tuple(words_of(name)): index for index, name in enumerate(names)}
    stems = []
    for members in _families(names, not_places):
        own = {meaning.column for index, _ in members if (meaning := meaning_of(names[index]))}
        if len(own) == len(members):  # each is a column in its own right, as covariate_a1 and covariate_a2 are
            continue
        first = members[0][1]
        places = {index: placed.place for index, placed in members}
        # The first reading has no number in a copied form (sbp, sbp_2), or after R or pandas (sbp, sbp.1).
        second = 1 if first.pattern.endswith(".#") else 2
        unnumbered = plain.get(tuple(words_of(first.stem)))
        if unnumbered is not None and min(places.values(), key=lambda each: each.number or 0) == Place(number=second):
            places = {unnumbered: Place(number=second - 1), **places}
        stems.append(Stem(first.pattern, first.stem, places))
    return stems


def _families(names: Sequence[str], without_letters: set[int]) -> list[list[tuple[int, Placed]]]:
    families = defaultdict(list)
    for index, name in enumerate(names):
        if placed := split_header(name, index not in without_letters):
            families[tuple(words_of(placed.pattern))].append((index, placed))
    return list(families.values())


def _stray_letters(members: Sequence[tuple[int, Placed]]) -> list[int]:
    """The D of "SBP_D" is the device, and the IV of "DBP IV" is a phase of the sounds."""
    numbers = {placed.place.number for _, placed in members}
    lettered = [index for index, placed in members if placed.is_lettered]
    are_places = len(lettered) == len(members) and numbers == set(range(1, max(len(numbers), 2) + 1))
    return [] if are_places else lettered
