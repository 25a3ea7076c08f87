"""The steps of one test at the bedside, from its kind and the study's protocol."""

from dataclasses import dataclass
from functools import cached_property

from studies.validation.protocol.kinds import STATIC, Kind
from studies.validation.protocol.plans import PlannedTest
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import Arm


@dataclass(frozen=True, slots=True)
class Step:
    letter: str  # "R" or "T"
    number: int
    is_own_rest: bool = False  # one of the resting pairs that a change test opens with
    arm: Arm | None = None  # of the reference

    @property
    def condition(self) -> str:
        """Empty: the test's own."""
        return STATIC if self.is_own_rest else ""


@dataclass(frozen=True)
class Script:
    protocol: Protocol
    test: PlannedTest
    index: int = 0  # among the visit's tests
    first_arm: Arm | None = None

    @property
    def is_calibration(self) -> bool:
        return self.test.kind is Kind.CALIBRATION

    @property
    def must_be_stable(self) -> bool:
        return self.protocol.excludes_unstable and self.test.procedure.at_rest

    @cached_property
    def steps(self) -> list[Step]:
        test = self.test
        if not test.name:  # as every session was run before studies had plans
            has_entry = self.protocol.excludes_unstable
            return self._entry(has_entry) + self._pairs(1, PAIRS_EACH if has_entry else test.pairs)
        if not test.procedure.is_guided:
            return []
        if self.is_calibration:
            return [*(Step("R", number) for number in range(1, test.pairs + 1)), Step("T", test.pairs)]
        entry = self._entry(self.protocol.excludes_unstable and test.kind is Kind.STATIC)
        rest = self._pairs(1, test.rest_pairs, is_own_rest=True)
        # Rest and load never share a reference.
        return entry + rest + self._pairs(rest[-1].number + 1 if rest else 1, test.pairs)

    def find(self, letter: str, number: int | None) -> Step:
        return next(each for each in self.steps if (each.letter, each.number) == (letter, number))

    def label(self, letter: str, number: int | None) -> str:
        if self.is_calibration:
            return f"calibration reference {number}" if letter == "R" else "value given to the device"
        return self.protocol.entry_label(letter, number)

    def _entry(self, is_wanted: bool) -> list[Step]:
        return [Step("R", 0), Step("T", 0)] if is_wanted else []

    def _pairs(self, first: int, count: int, *, is_own_rest: bool = False) -> list[Step]:
        places: list[tuple[str, int]]
        if not count:
            return []
        if self.protocol.excludes_unstable:
            places = [(letter, first + pair) for pair in range(count) for letter in "RT"] + [("R", first + count)]
        elif self.protocol.alternates:  # each round has its own two references
            starts = range(first, first + 2 * count, 2)
            places = [each for step in starts for each in (("R", step), ("T", step), ("R", step + 1))]
        else:
            places = [(letter, first + pair) for pair in range(count) for letter in "RT"]
        return [Step(letter, number, is_own_rest, self._arm(number)) for letter, number in places]

    def _arm(self, number: int) -> Arm | None:
        """The arms are swapped after each pair, but not under load."""
        if self.first_arm and self.test.procedure.at_rest and number % 2 == 0:
            return self.first_arm.other
        return self.first_arm
