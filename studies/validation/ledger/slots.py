"""A row of the ledger before any method's value is put in it."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from studies.validation.protocol.kinds import PROCEDURES, STATIC, Kind
from studies.validation.protocol.records import (
    MeasurementRecord,
    Pressure,
    ReferenceRecord,
    SessionRecord,
)


class Fate(StrEnum):
    """What became of an attempt. Each has exactly one."""

    SCORED = "scored"
    CALIBRATION = "calibration"
    ENTRY = "entry"
    HELD_BACK = "held_back"
    UNPAIRED = "unpaired"
    REPLACED = "replaced"
    DUPLICATE = "duplicate"
    SUBJECT_EXCLUDED = "subject_excluded"
    WITHDRAWN = "withdrawn"
    EXCLUDED = "excluded"
    REFERENCE_EXCLUDED = "reference_excluded"
    OBSERVERS_DISAGREE = "observers_disagree"
    REFERENCE_VOID = "reference_void"
    REFERENCE_MISSING = "reference_missing"
    UNSTABLE = "unstable"
    LATERAL_DIFFERENCE = "lateral_difference"
    NO_VALUE = "no_value"
    NO_DBP = "no_dbp"

    @property
    def is_by_design(self) -> bool:
        """Not scored, and no pair was lost."""
        return self in _BY_DESIGN

    @property
    def words(self) -> str:
        return _WORDS.get(self, self.replace("_", " "))


_AT_NO_TEST = {Fate.CALIBRATION, Fate.ENTRY, Fate.REPLACED}
_BY_DESIGN = {*_AT_NO_TEST, Fate.HELD_BACK, Fate.UNPAIRED}
_WORDS = {
    Fate.CALIBRATION: "calibration reading",
    Fate.ENTRY: "entry reading",
    Fate.HELD_BACK: "held back for calibration",
    Fate.UNPAIRED: "part of an unpaired series",
    Fate.REPLACED: "replaced by a later attempt",
    Fate.DUPLICATE: "duplicate row",
    Fate.WITHDRAWN: "subject had withdrawn",
    Fate.EXCLUDED: "test reading excluded",
    Fate.UNSTABLE: "references vary too much",
    Fate.LATERAL_DIFFERENCE: "arms differ too much, or by an unknown amount",
    Fate.NO_VALUE: "no value from the method",
    Fate.NO_DBP: "no DBP",
}


@dataclass(slots=True, eq=False)
class Period:
    """From one calibration to the next. A subject without any has one period, which is not `recorded`."""

    number: int  # from 1, in the subject's own order
    reference: Pressure | None  # None: the calibration is void
    time_s: float | None
    session: int | None
    readings: int = 1  # that the reference is the mean of
    recorded: bool = True


@dataclass(slots=True, eq=False)
class Slot:
    """An attempt at a test reading, with the valid references around it."""

    session: SessionRecord
    measurement: MeasurementRecord  # its key is 0 where references were taken and no test reading was recorded
    label: str
    test: str
    kind: Kind
    condition: str
    references: tuple[ReferenceRecord, ...] = ()
    fate: Fate = Fate.SCORED
    reason: str = ""
    pressure: Pressure | None = None  # of the references, where all that it needs are valid
    time: datetime | None = None
    time_s: float | None = None
    visit: int = 0  # in the subject's own order
    period: Period | None = None  # None: before the first calibration, or not known
    precedes_calibration: bool = False  # it is known to come before the subject's first

    @property
    def key(self) -> int:
        return self.measurement.key

    @property
    def subject(self) -> str:
        return self.session.subject

    @property
    def reference(self) -> Pressure:
        if self.pressure is None:
            raise ValueError(f"subject {self.subject}, {self.label} has no reference")
        return self.pressure

    @property
    def is_resting(self) -> bool:
        """Nothing was done to change the pressure."""
        procedure = PROCEDURES[self.kind]
        return self.condition == STATIC if procedure.starts_from_rest else not procedure.changes_pressure

    @property
    def is_an_attempt_at_a_test(self) -> bool:
        return self.fate not in _AT_NO_TEST

    def lose(self, fate: Fate, reason: str) -> None:
        """The first reason stands."""
        if self.fate is Fate.SCORED:
            self.fate, self.reason = fate, reason
