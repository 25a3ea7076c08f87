"""What each column of a table is read as, and what must be asked first."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from statistics import median

from studies.errors import InputError
from studies.formats.tables import cells, redcap
from studies.formats.tables.grid import Grid, listed
from studies.formats.tables.headers import Meaning, chosen_meaning, ignored_warning, map_headers, meaning_of
from studies.formats.tables.places import CALIBRATION, Place, split_header
from studies.formats.tables.source_rows import names_sources, numbers_readings
from studies.formats.tables.stems import (
    PRESSURE_COLUMNS,
    REFERENCE,
    TEST,
    Stem,
    find_stems,
    holds_a_value,
    is_of_a_reading,
    side_of,
    stem_meaning,
)
from studies.formats.tables.subject_choice import (
    choose_subject,
    codes_shared_by_sites,
    may_name_the_subject,
    rows_counted_as_subjects,
)

# The medians of a numbered column that is worth a question.
_LIKE_SBP, _LIKE_DBP = (90, 200), (45, 120)
_RECALIBRATION = re.compile(r"re-?cal(ib(ration)?)?", re.IGNORECASE)


@dataclass
class TableMapping:
    """By column of the file. Only a wide sheet has places."""

    stems: list[Stem]
    meanings: dict[int, Meaning] = field(default_factory=dict)
    places: dict[int, Place] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    asked_stems: list[Stem] = field(default_factory=list)

    @cached_property
    def stem_of(self) -> dict[int, Stem]:
        return {index: stem for stem in self.stems for index in stem.places}

    def column(self, index: int) -> str:
        return self.meanings[index].column if index in self.meanings else ""

    def indices_of(self, column: str) -> list[int]:
        return sorted(index for index, meaning in self.meanings.items() if meaning.column == column)

    def title(self, grid: Grid, index: int) -> str:
        """A column's header, or the pattern of its family."""
        return self.stem_of[index].pattern if index in self.places and index in self.stem_of else grid.header[index]


@lru_cache(maxsize=4096)
def is_known(header: str) -> bool:
    return bool(_any_meaning(header) or may_name_the_subject(header) or redcap.service_column(header))


def stems_of(grid: Grid) -> list[Stem]:
    return find_stems(_names(grid))


def map_table(grid: Grid, chosen: Mapping[str, str]) -> TableMapping:
    """`chosen` is from a header or a stem to a column's name, or to nothing to leave it out."""
    return _Mapper(grid, chosen).run()


def _any_meaning(name: str) -> Meaning | None:
    placed = split_header(name)
    return meaning_of(name) or (stem_meaning(placed.stem) if placed else None)


def _as_device(name: str) -> Meaning | None:
    """Only for a pressure that names no source."""
    own, device = _any_meaning(name), _any_meaning(f"device {name}")
    is_bare = own and device and side_of(own.column) == REFERENCE and device.column.startswith("device_")
    return device if is_bare else None


def _names(grid: Grid) -> list[str]:
    """A column's label speaks for it where its header says less, and no other column says the same."""
    repeats = Counter(grid.labels.values())
    names = list(grid.header)
    telling = {
        index: label for index, label in grid.labels.items() if repeats[label] == 1 and _says_more(label, names[index])
    }
    taken = {each.column for index, name in enumerate(names) if index not in telling and (each := meaning_of(name))}
    for index, label in telling.items():
        meaning = meaning_of(label)
        if meaning is None or meaning.column not in taken:
            names[index] = label
    return names


def _says_more(label: str, name: str) -> bool:
    """Than a name that means nothing, or a pressure that names no source."""
    if not is_known(label) or _as_device(label):
        return False
    meaning = _any_meaning(label)
    return not is_known(name) or bool(_as_device(name) and meaning and meaning.column in PRESSURE_COLUMNS)


def _sides(meanings: Iterable[Meaning]) -> set[str]:
    return {side_of(each.column) for each in meanings if holds_a_value(each.column)}


class _Mapper:
    def __init__(self, grid: Grid, chosen: Mapping[str, str]) -> None:
        self.grid, self.names = grid, _names(grid)
        self.result = TableMapping(find_stems(self.names))
        self.titles = grid.titles
        self.by_header = {
            index: chosen[name]
            for names in (grid.header, self.titles)
            for index, name in enumerate(names)
            if name in chosen
        }
        whole = {*grid.header, *self.titles}
        self.by_stem = self._chosen_stems({name: to for name, to in chosen.items() if name not in whole})
        self.chosen = {*self.by_header, *self.by_stem}

    def run(self) -> TableMapping:
        result, numbered = self.result, self._numbered()
        plain = self._plain(hidden=(set(result.stem_of) - set(self.by_header)) | set(numbered))
        if self._is_wide(numbered, plain):
            result.places = {index: place for index, (_, place) in numbered.items()}
            result.meanings = {index: each for index, each in plain.items() if each.column not in PRESSURE_COLUMNS}
            result.meanings |= {index: meaning for index, (meaning, _) in numbered.items()}
        else:
            result.meanings = self._plain(hidden=set(self.by_stem) - set(self.by_header))
        self._give_bare_pressures_to_the_device()
        self._leave_out_lone_pressures()
        self._leave_out_other_arms()
        self._source_column()
        self._redcap_columns()
        self._subject()
        self._doubt_subject()
        self._warn_of_other_side(numbered)
        self._ask_about_stems()
        self._ask_about_recalibrations()
        self._warn_of_unread()
        return result

    def _chosen_stems(self, chosen: Mapping[str, str]) -> dict[int, str]:
        columns: dict[int, str] = {}
        for name, column in chosen.items():
            stems = [stem for stem in self.result.stems if stem.pattern == name]
            if not (stems := stems or [stem for stem in self.result.stems if stem.is_called(name)]):
                headers = ", ".join(filter(None, self.grid.header))
                raise InputError(f"{self.grid.name}: no column is headed {name!r}; it has {headers}")
            if chosen_meaning(name, column) and not is_of_a_reading(column):
                raise InputError(f"{self.grid.name}: {name!r} stands for numbered columns, which cannot give {column}")
            columns |= {index: column for stem in stems for index in stem.places}
        return columns

    def _numbered(self) -> dict[int, tuple[Meaning, Place]]:
        """What the columns would give if the sheet is wide."""
        found: dict[int, tuple[Meaning, Place]] = {}
        for stem in self.result.stems:
            for index, place in stem.places.items():
                column = self.by_stem.get(index)
                meaning = stem_meaning(stem.text) if column is None else chosen_meaning(stem.text, column)
                if meaning and index not in self.by_header:
                    found[index] = meaning, place
        stem_of = self.result.stem_of
        for index, column in self.by_header.items():
            header = self.grid.header[index]
            if (target := split_header(column)) and not meaning_of(column) and stem_meaning(target.stem):
                column, place = target.stem, target.place  # such as "Before=R1_ref_sbp"
            elif index in stem_of and self._has_fellows(index, column, found):
                place = stem_of[index].places[index]
            elif is_of_a_reading(column) and len(namesakes := self._namesakes(header, column)) > 1:
                place = Place(number=namesakes.index(index) + 1)
            else:
                continue
            if meaning := chosen_meaning(header, column):
                found[index] = meaning, place
        return found

    def _namesakes(self, header: str, column: str) -> list[int]:
        """Columns with one header that are all said to give the same are readings, in their order."""
        return sorted(
            index for index, to in self.by_header.items() if (self.grid.header[index], to) == (header, column)
        )

    def _has_fellows(self, index: int, column: str, found: Mapping[int, tuple[Meaning, Place]]) -> bool:
        """A header that is chosen by its full name keeps its number only beside others that give the same column."""
        stem_of = self.result.stem_of
        chosen_too = (other for other, to in self.by_header.items() if to == column and other in stem_of)
        spelt_otherwise = (
            other
            for other, (meaning, _) in found.items()
            if meaning.column == column and other not in stem_of[index].places
        )
        return is_of_a_reading(column) and any(other != index for other in (*chosen_too, *spelt_otherwise))

    def _plain(self, hidden: set[int]) -> dict[int, Meaning]:
        header = [
            "" if index in hidden else self.titles[index] if index in self.by_header else name
            for index, name in enumerate(self.names)
        ]
        chosen = {header[index]: column for index, column in self.by_header.items() if header[index]}
        meanings = map_headers(replace(self.grid, header=header), chosen)
        return {index: meaning for index, meaning in enumerate(meanings) if meaning}

    def _is_wide(self, numbered: Mapping[int, tuple[Meaning, Place]], plain: Mapping[int, Meaning]) -> bool:
        values = {index: each for index, each in numbered.items() if holds_a_value(each[0].column)}
        pressures = {index: each for index, each in plain.items() if each.column in PRESSURE_COLUMNS}
        is_chosen, plain_chosen = self.chosen.intersection(values), self.chosen.intersection(pressures)
        if is_chosen and plain_chosen:
            one, other = (self.grid.header[min(each)] for each in (is_chosen, plain_chosen))
            self.result.questions.append(
                f"{self.grid.name}: {one!r} has a reading's number and {other!r} has none; "
                f'leave one out, or number it (--column "{other}=R1_ref_sbp")'
            )
        if is_chosen or plain_chosen:
            return bool(is_chosen)
        if len(_sides(meaning for meaning, _ in values.values())) == 2:
            return len(_sides(pressures.values())) < 2
        return not pressures and len({place for _, place in values.values()}) > 1

    def _give_bare_pressures_to_the_device(self) -> None:
        """A pressure that names no source is the reference, unless its step or a named reference says otherwise."""
        meanings, places = self.result.meanings, self.result.places
        candidates = places or [index for index, name in enumerate(self.names) if meaning_of(name)]
        bare = {
            index: device
            for index in candidates
            if index not in self.chosen and (device := _as_device(self.names[index]))
        }
        if any(place.letter == REFERENCE for place in places.values()):
            meanings |= {index: device for index, device in bare.items() if places[index].letter == TEST}
        named = [index for index in meanings if index not in bare and meanings[index].column in ("ref_sbp", "ref_bp")]
        has_sbp = any(each.column in ("device_sbp", "device_bp") for each in bare.values())
        if named and has_sbp and TEST not in _sides(meanings.values()):
            meanings |= bare
            titles = listed([*dict.fromkeys(repr(self.result.title(self.grid, index)) for index in bare)])
            reference = self.result.title(self.grid, named[0])
            self.result.warnings.append(
                f"{self.grid.name}: since {reference!r} is the reference, these were read as the device's: {titles}"
            )

    def _leave_out_lone_pressures(self) -> None:
        """Beside numbered pairs, a "Resting SBP" or a "Baseline SBP" without a partner describes the subject."""
        meanings, places = self.result.meanings, self.result.places
        series = defaultdict(list)
        for index, place in places.items():
            series[place.session, place.condition].append(index)
        sides = {key: _sides(meanings[index] for index in indices) for key, indices in series.items()}
        if {REFERENCE, TEST} not in sides.values():
            return
        for (session, condition), indices in series.items():
            is_lone = sides[session, condition] == {REFERENCE} and all(places[each].number is None for each in indices)
            if is_lone and condition != CALIBRATION and self.chosen.isdisjoint(indices):
                for index in indices:
                    del meanings[index], places[index]

    def _leave_out_other_arms(self) -> None:
        """A bare "Arm" is as often the side, or the arm of a trial, as a circumference."""
        for index in self.result.indices_of("arm_cm"):
            values = [each for each in self.grid.values(index) if not cells.is_missing(each)]
            is_bare = self.names[index].casefold() in ("arm", "limb") and index not in self.chosen
            if is_bare and values and not any(re.match(r"\d[\d.,]", each) for each in values):
                del self.result.meanings[index]

    def _source_column(self) -> None:
        meanings = self.result.meanings
        free = self._free()
        values = [index for index, each in meanings.items() if holds_a_value(each.column)]
        is_bare = values and not self.result.places and all(_as_device(self.names[index]) for index in values)
        if is_bare and not self.result.indices_of("source"):
            found = [index for index in free if names_sources(self.names[index], self.grid.values(index))]
            meanings |= dict.fromkeys(found[:1], Meaning("source"))
        if self.result.indices_of("source") and not any(map(self.result.indices_of, ("step", "pair"))):
            meanings |= {index: Meaning("pair") for index in free if numbers_readings(self.names[index])}

    def _redcap_columns(self) -> None:
        if not (service := redcap.service_columns(self.grid)):
            return
        for index in self.result.indices_of("session") if redcap.EVENT in service else ():
            if index not in self.chosen and not redcap.is_ever_filled(self.grid, index):
                del self.result.meanings[index]
        given = {each.column for each in self.result.meanings.values() if not each.is_last_resort}
        record = redcap.record_column(self.grid)
        if "subject" not in given and record not in self.chosen and record not in service.values():
            for index in self.result.indices_of("subject"):
                del self.result.meanings[index]
            self.result.meanings[record] = Meaning("subject")
        if "session" not in given and (event := service.get(redcap.EVENT)) is not None and event not in self.chosen:
            self.result.meanings[event] = Meaning("session")

    def _subject(self) -> None:
        result = self.result
        usual = result.indices_of("subject")
        if len(usual) > 1 or any(index in self.chosen or self.names[index].casefold() == "subject" for index in usual):
            return
        if usual and redcap.service_columns(self.grid):
            return
        free = self._free()
        choice = choose_subject(self.grid, self.names, usual[0] if usual else None, free)
        for index in usual:
            del result.meanings[index]
        if choice.warning:
            result.warnings.append(choice.warning)
        if choice.index is not None:
            result.meanings[choice.index] = Meaning("subject")
        else:
            result.questions.append(
                choice.question
                or f"{self.grid.name}: no header row has a column named subject, or a usual name for it; "
                'say which it is (--column "HEADER=subject")'
            )

    def _doubt_subject(self) -> None:
        result = self.result
        free = self._free()
        for index in result.indices_of("subject")[:1]:
            result.warnings += codes_shared_by_sites(self.grid, index, free)
            if not (result.places or index in self.chosen):
                result.warnings += rows_counted_as_subjects(self.grid, index, free)

    def _warn_of_other_side(self, numbered: Mapping[int, tuple[Meaning, Place]]) -> None:
        """Beside one device reading, sbp_a and sbp_b may be two observers', or come before and after it."""
        result = self.result
        sides = _sides(result.meanings.values())
        if result.places or len(sides) != 1:
            return
        for stem in (each for each in self._unread_stems() if self.chosen.isdisjoint(each.places)):
            meanings = [numbered[index][0] for index in stem.places if index in numbered]
            if _sides(meanings) - sides:
                first, *_, last = (self.grid.header[index] for index in stem.places)
                result.warnings.append(
                    f"{self.grid.name}: there are no pairs, since {first} to {last} are several readings and the "
                    f'other side has one. Say what each is (--column "{first}=obs1_sbp"), or give every pressure '
                    f'its step (--column "{first}=R1_ref_sbp")'
                )
                return

    def _ask_about_stems(self) -> None:
        """Only where the table would else have no pairs, and the values look like pressures."""
        result = self.result
        has_plain_pressure = any(
            each.column in PRESSURE_COLUMNS and index not in result.places for index, each in result.meanings.items()
        )
        if has_plain_pressure or len(_sides(result.meanings.values())) == 2:
            return
        unread = [stem for stem in self._unread_stems() if self.chosen.isdisjoint(stem.places)]
        medians = [(stem, self._median(stem)) for stem in unread]
        if any(_LIKE_SBP[0] <= value <= _LIKE_SBP[1] for _, value in medians):
            result.asked_stems = [stem for stem, value in medians if _LIKE_DBP[0] <= value <= _LIKE_SBP[1]]
        for stem in result.asked_stems:
            first, *_, last = (self.grid.header[index] for index in stem.places)
            result.questions.append(
                f"{self.grid.name}: what do the columns {first} to {last} hold? Choose ref_sbp, ref_dbp, device_sbp, "
                f'device_dbp or an observer\'s, or leave them out (--column "{stem.pattern}=COLUMN")'
            )

    def _ask_about_recalibrations(self) -> None:
        """Left unread, a new calibration would let a device that repeats it seem to follow."""
        result = self.result
        for index in self._free() if result.places else ():
            as_calibration, found = _RECALIBRATION.subn("cal", self.names[index])
            if found and (meaning := _any_meaning(as_calibration)) and holds_a_value(meaning.column):
                result.questions.append(
                    f"{self.grid.name}: does {self.grid.header[index]!r} hold a new calibration, or the test "
                    "before one? In such headers write cal for the first, and rest for the second"
                )
                return

    def _free(self) -> list[int]:
        """The columns that have no meaning so far, and that nobody chose one for."""
        taken = {*self.result.meanings, *self.chosen}
        return [index for index in range(len(self.names)) if index not in taken]

    def _median(self, stem: Stem) -> float:
        values = []
        for text in (text for index in stem.places for text in self.grid.values(index)[:200]):
            with suppress(InputError):
                if value := cells.number(text[:20].partition("/")[0].strip()):
                    values.append(value)
        return median(values or [0])

    def _unread_stems(self) -> list[Stem]:
        read = self.result.meanings.keys()
        return [stem for stem in self.result.stems if len(stem.places) > 1 and read.isdisjoint(stem.places)]

    def _warn_of_unread(self) -> None:
        result, grid = self.result, self.grid
        patterns = {index: stem.pattern for stem in self._unread_stems() for index in stem.places}
        silent = {*result.meanings, *self.chosen, *redcap.bookkeeping(grid)}
        unread = (patterns.get(index, header) for index, header in enumerate(grid.header) if index not in silent)
        if titles := list(dict.fromkeys(filter(None, unread))):
            taken = [meaning.column for meaning in result.meanings.values()]
            result.warnings.insert(0, ignored_warning(grid.name, titles, taken))
