"""A trial's record beside its pressures: who runs it, its own fields, and what was entered in them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

FIELD = "field_"  # before a field's name, in a table and in the audit trail
FIELD_NAME = r"[a-z0-9_]{1,40}"
USUAL_SPHYGMOMANOMETER_MONTHS = 12
MOST_SPHYGMOMANOMETER_MONTHS = 120

Value = str | float | bool  # a date is its ISO text


class FieldKind(StrEnum):
    NUMBER = "number"
    CHOICE = "choice"
    YES_NO = "yes_no"
    DATE = "date"
    TEXT = "text"

    @property
    def words(self) -> str:
        return self.replace("_", " or ")


class Level(StrEnum):
    SUBJECT = "subject"
    VISIT = "visit"
    TEST = "test"
    LOG = "log"


@dataclass(frozen=True, slots=True)
class FieldRecord:
    name: str
    title: str
    kind: FieldKind
    level: Level
    log: str = ""  # the title of its log
    unit: str = ""
    least: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()
    is_required: bool = False
    is_subgroup: bool = False
    is_retired: bool = False  # no longer asked for

    @property
    def column(self) -> str:
        return FIELD + self.name

    @property
    def label(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title

    @property
    def allowed(self) -> str:
        """Its choices or its range, in words."""
        limits = (("from", self.least), ("up to", self.most))
        return ", ".join(self.choices) or " ".join(f"{word} {limit:g}" for word, limit in limits if limit is not None)

    @property
    def description(self) -> str:
        where = f"in the log {self.log}" if self.log else f"for each {self.level}"
        return f"{self.label}: {self.kind.words}{f' ({self.allowed})' if self.allowed else ''}, {where}"


def value_text(value: Value | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value or "")


class Place(NamedTuple):
    """Only a log has several entries at one place."""

    subject: str
    session: str = ""
    test: str = ""
    log: str = ""

    def __str__(self) -> str:
        parts = (f"subject {self.subject}", self.session and f"session {self.session}", self.test, self.log.lower())
        return ", ".join(filter(None, parts))


@dataclass(frozen=True, slots=True)
class EntryRecord:
    subject: str
    session: str = ""
    test: str = ""
    log: str = ""
    values: Mapping[str, Value] = field(default_factory=dict)  # by the field's name
    excluded_reason: str = ""

    @property
    def place(self) -> Place:
        return Place(self.subject, self.session, self.test, self.log)


@dataclass(frozen=True, slots=True)
class Identity:
    sponsor: str = ""
    protocol_version: str = ""
    ethics_number: str = ""
    registry_number: str = ""


@dataclass(frozen=True, slots=True)
class SiteRecord:
    name: str
    time_zone: str = ""  # empty: the study's


@dataclass(frozen=True, slots=True)
class TrialRecord:
    fields: tuple[FieldRecord, ...] = ()
    entries: tuple[EntryRecord, ...] = ()
    identity: Identity = Identity()
    sphygmomanometer_months: int | None = None  # between its calibrations; None: the usual
    sites: tuple[SiteRecord, ...] = ()

    def fields_of(self, log: str) -> list[FieldRecord]:
        return [each for each in self.fields if each.log == log]

    def entries_in(self, log: str) -> list[EntryRecord]:
        """Without those that are excluded."""
        return [each for each in self.entries if each.log == log and not each.excluded_reason]

    def values_by_place(self) -> dict[Place, Mapping[str, Value]]:
        return {each.place: each.values for each in self.entries_in("")}


NO_TRIAL = TrialRecord()


def values_at(by_place: Mapping[Place, Mapping[str, Value]], subject: str, session: str, test: str) -> dict[str, Value]:
    """The subject's, the visit's and the test's together."""
    places = (Place(subject), Place(subject, session), Place(subject, session, test))
    return {name: value for place in places for name, value in by_place.get(place, {}).items()}
