"""What importing a table would do to a study. An empty cell never erases a stored value."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from django.db.models import Model

from studies.actions.fields import ADD_ENTRY
from studies.actions.import_checks import PRESSURES, conflict, corrects_a_pressure, far_from_partners, on_local_clocks
from studies.formats.tables.cells import code_key
from studies.formats.tables.grid import describe_cell
from studies.formats.tables.layout import Layout, lay_out
from studies.formats.tables.reading_columns import Reading
from studies.formats.tables.recording_checks import RecordingFacts
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.study_table import StudyTable
from studies.formats.tables.subject_columns import SUBJECT_FACTS
from studies.loading import load_fields, load_sessions
from studies.models import FieldEntry, Measurement, RecordingSpan, Reference, Session, Study, Subject
from studies.reports.content.phrases import counted
from studies.trail.snapshots import Values, plain, recording_token, snapshots, target_of
from studies.validation.protocol.guide import Entry, entries_of, letter_of
from studies.validation.protocol.kinds import STATIC
from studies.validation.protocol.participation import Status
from studies.validation.protocol.plans import NO_PLAN, Plan
from studies.validation.protocol.records import (
    MeasurementRecord,
    ReferenceRecord,
    Role,
    SessionRecord,
    SubjectRecord,
)
from studies.validation.protocol.trial import FIELD, EntryRecord, FieldRecord, Place

IMPORT_REASON = "imported from "
Facts = dict[RecordingName, RecordingFacts]


@dataclass(frozen=True, slots=True)
class Change:
    model: type[Model]
    pk: int
    title: str
    old: Values
    new: Values
    recordings: tuple[RecordingUse, ...] = ()

    @property
    def corrections(self) -> list[str]:
        """Not the values that only fill a gap."""
        return [
            f"{self.title}: {name} {self.old[name]} becomes {value}"
            for name, value in self.new.items()
            if name in self.old
        ]


@dataclass(slots=True)
class ImportPlan:
    table: StudyTable
    layout: Layout
    facts: Facts
    new_subjects: list[SubjectRecord] = field(default_factory=list)
    # Each session with only its new entries, and its key if it is stored already.
    additions: list[tuple[int | None, SessionRecord]] = field(default_factory=list)
    new_fields: list[FieldRecord] = field(default_factory=list)
    new_entries: list[EntryRecord] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def new_recordings(self) -> list[RecordingName]:
        keys = (each.key for _, session in self.additions for each in session.measurements)
        uses = [
            *(use for key in keys for use in self.layout.recordings.get(key, ())),
            *(use for each in self.changes for use in each.recordings),
        ]
        return list(dict.fromkeys(use.name for use in uses))

    @property
    def corrections(self) -> list[str]:
        return [line for change in self.changes for line in change.corrections]

    @property
    def is_empty(self) -> bool:
        return not (self.new_subjects or self.additions or self.new_entries or self.changes)

    @property
    def summary(self) -> str:
        counts = {
            "subject": len(self.new_subjects),
            "session": sum(key is None for key, _ in self.additions),
            "reference": sum(len(session.references) for _, session in self.additions),
            "measurement": sum(len(session.measurements) for _, session in self.additions),
            "recording": len(self.new_recordings),
            "field": len(self.new_fields),
            "field value": sum(len(each.values) for each in self.new_entries),
            "missing value": sum(name not in change.old for change in self.changes for name in change.new),
            "correction": len(self.corrections),
        }
        return ", ".join(counted(count, noun) for noun, count in counts.items() if count) or "nothing"


def plan_import(table: StudyTable, facts: Facts, study: Study | None, tests: Plan = NO_PLAN) -> ImportPlan:
    """`tests` is the plan of a study that is yet to be made."""
    durations_s = {name: each.duration_s for name, each in facts.items()}
    table, known = on_local_clocks(table, study), load_fields(study) if study else ()
    plan = ImportPlan(table, lay_out(table, durations_s, study.plan if study else tests, known), facts)
    plan.new_fields = [each for each in plan.layout.study.trial.fields if each not in known]
    plan.problems += _entries_without_a_session(plan, study)
    if study is None:
        plan.new_entries = list(plan.layout.study.trial.entries)
        plan.new_subjects = list(table.subjects)
        plan.additions = [(None, session) for session in plan.layout.study.sessions]
    elif table.sessions and study.protocol_name != table.protocol.name:
        plan.problems.append(
            f"{table.name}: the table's protocol is {table.protocol.name}, but "
            f"study {study.slug} is {study.protocol_name}"
        )
    else:
        _Comparison(plan, study).run()
    return plan


def _entries_without_a_session(plan: ImportPlan, study: Study | None) -> list[str]:
    sessions = {(each.subject, each.label) for each in plan.table.sessions}
    if study:
        sessions.update(Session.objects.filter(subject__study=study).values_list("subject__code", "label"))
    return [
        f"{plan.table.name}, column {FIELD}{min(each.values)}: subject {each.subject} has no session {each.session}"
        for each in plan.layout.study.trial.entries
        if each.session and (each.subject, each.session) not in sessions
    ]


class _Comparison:
    def __init__(self, plan: ImportPlan, study: Study) -> None:
        self.plan, self.study = plan, study
        self.stored: dict[type[Model], dict[int, Values]] = {
            Subject: snapshots(Subject, study=study),
            FieldEntry: snapshots(FieldEntry, subject__study=study),
            Reference: snapshots(Reference, session__subject__study=study),
            Measurement: snapshots(Measurement, session__subject__study=study),
        }
        self.sites = {each.name.casefold(): each.name for each in study.sites.all()}
        names = dict(study.sites.values_list("pk", "name"))
        for values in (each for each in self.stored[Subject].values() if "site" in each):
            values["site"] = names[values["site"]]
        spans = RecordingSpan.objects.filter(recording__study=study)
        self.recording_names = set(spans.values_list("measurement", "recording__name"))
        # A wide sheet's row holds many readings.
        self.readings: dict[tuple[int | None, str, int | None], Reading] = {
            (each.row, one.label, each.step.number if each.step else each.pair): each
            for one in plan.table.sessions
            for each in one.readings
        }
        self.guided = set(
            Session.objects.filter(subject__study=study).exclude(started_at=None).values_list("pk", flat=True)
        )

    def run(self) -> None:
        self._compare_field_entries()
        keys = {code_key(values["code"]): pk for pk, values in self.stored[Subject].items()}
        for subject in self.plan.table.subjects:
            if (pk := keys.get(code_key(subject.code))) is None:
                self.plan.new_subjects.append(subject)
            elif (code := self.stored[Subject][pk]["code"]) != subject.code:
                self._complain(
                    None, f"subject {subject.code} differs only in letter case or leading zeros from the stored {code}"
                )
            else:
                self._compare(Subject, pk, f"subject {code}", None, _subject_values(subject) | self._site_of(subject))
        sessions = {(each.subject, each.label): each for each in load_sessions(subject__study=self.study)}
        spellings = {(subject, code_key(label)): label for subject, label in sessions}
        for session in self.plan.layout.study.sessions:
            if stored := sessions.get((session.subject, session.label)):
                self._compare_session(session, stored)
            elif label := spellings.get((session.subject, code_key(session.label))):
                cause = f"differs only in letter case or leading zeros from the stored {label}"
                self._complain(None, f"subject {session.subject}'s session {session.label} {cause}")
            else:
                self.plan.additions.append((None, session))

    def _site_of(self, subject: SubjectRecord) -> Values:
        return {"site": self.sites.get(subject.site.casefold(), subject.site)} if subject.site else {}

    def _compare_field_entries(self) -> None:
        """A log's entry is new unless one holds its values, or did before it was corrected."""
        if not (given := self.plan.layout.study.trial.entries):
            return
        keys: dict[Place, list[int]] = defaultdict(list)
        for row in FieldEntry.objects.filter(subject__study=self.study).select_related("subject", "session"):
            keys[row.place].append(row.pk)
        added = dict(self.study.audit_events.filter(action=ADD_ENTRY).values_list("target", "new"))
        for entry in given:
            values, stored = {FIELD + name: value for name, value in entry.values.items()}, keys[entry.place]
            if stored and not entry.log:
                self._compare(FieldEntry, stored[0], str(entry.place), None, values)
                continue
            versions = [self.stored[FieldEntry][pk] for pk in stored]
            versions += [json.loads(added[target_of(FieldEntry, pk)]) for pk in stored]
            if values not in ({name: each[name] for name in each if name.startswith(FIELD)} for each in versions):
                self.plan.new_entries.append(entry)

    def _compare_session(self, session: SessionRecord, stored: SessionRecord) -> None:
        title = f"subject {session.subject}, session {session.label}"
        given, kept = _by_attempt(entries_of(session)), _by_attempt(entries_of(stored))
        first_row = entries_of(session)[0].row
        if len({bool(each.test) for each in (*given.values(), *kept.values()) if each.role is Role.TEST}) > 1:
            self._complain(first_row, f"{title} names its tests either here or as stored, but not in both")
            return
        if short := next((place for place in kept if place not in given and (*place[:3], 1) in given), None):
            label = self.study.protocol.entry_label(*short[:2])
            self._complain(first_row, f"{title} has more attempts at {label} stored than here; give them all, in order")
            return
        changes_before = len(self.plan.changes)
        for place, entry in given.items():
            if place in kept:
                self._compare_entry(
                    entry,
                    session.label,
                    kept[place].key or 0,
                    f"{title}, {self.study.protocol.entry_label(*place[:2])}",
                )
        if self._may_have_shifted(session, stored, self.plan.changes[changes_before:]):
            cause = (
                f"{title} differs from the stored one in its rows and in their values, "
                "so it is not clear which pair is which"
            )
            self._complain(
                first_row, f"{cause}; number them in a column pair, or name a new visit in the column session"
            )
        offset = max((entry.position for entry in kept.values()), default=0)
        new = [replace(entry, position=entry.position + offset) for place, entry in given.items() if place not in kept]
        untouched = [entry for place, entry in kept.items() if place not in given]
        if stored.key in self.guided and not all(map(self._is_of_a_series, new)):
            self._complain(new[0].row, f"{title} was run on the site, so a table cannot add steps to it")
        elif late := far_from_partners(new, untouched, self.study.protocol):
            cause = f"it is over six hours from the stored reading of {title} that it would be paired with"
            self._complain(late.row, f"{cause}; name each visit in the column session")
        elif new:
            references = tuple(each for each in new if isinstance(each, ReferenceRecord))
            measurements = tuple(each for each in new if isinstance(each, MeasurementRecord))
            self.plan.additions.append((stored.key, replace(session, references=references, measurements=measurements)))

    def _is_of_a_series(self, entry: Entry) -> bool:
        test = self.plan.layout.study.plan.find_test(entry.test)
        return bool(test and not test.procedure.is_guided)

    def _may_have_shifted(self, session: SessionRecord, stored: SessionRecord, changes: list[Change]) -> bool:
        """Pairs that are told apart by their order alone move when a row is put in or taken out."""
        headers = self.plan.table.headers
        is_numbered = self.study.protocol.alternates or "pair" in headers
        if is_numbered and not any(each.test and each.step is None for each in session.measurements):
            return False
        new_times = {each.new["time"] for each in changes if "time" in each.old and "time" in each.new}
        if any(self.stored[Measurement][each.key].get("time") in new_times for each in stored.measurements):
            return True
        if not (new_times or any(corrects_a_pressure(each.old, each.new) for each in changes)):
            return False
        if len(session.measurements) != len(stored.measurements):
            return True
        has_device = any(column.startswith("device") for column in headers)
        return (0 < len(session.references) < len(stored.references)) or any(
            has_device
            and "device_sbp" in self.stored[Measurement][old.key]
            and new.key not in self.plan.layout.device_readings
            for new, old in zip(session.measurements, stored.measurements, strict=True)
        )

    def _compare_entry(self, entry: Entry, session: str, pk: int, title: str) -> None:
        values: Values = {"time": entry.time, "excluded_reason": entry.excluded_reason}
        row = self.readings.get((entry.row, session, entry.step)) or self.readings[entry.row, session, None]
        if row.names_role:
            values["role"] = entry.role.value
        if isinstance(entry, ReferenceRecord):
            self._compare(Reference, pk, title, entry.row, plain(values | _reference_values(entry)))
            return
        device = self.plan.layout.device_readings.get(entry.key)
        values |= {
            "device_sbp": device and device.sbp,
            "device_dbp": device and device.dbp,
            "device_map": device and device.map,
            "covariates": entry.covariates,
        }
        if row.condition or entry.condition not in ("", STATIC):
            values["condition"] = entry.condition
        attached = self.stored[Measurement][pk].get("recordings", [])
        uses = self.plan.layout.recordings.get(entry.key, ())
        new = tuple(
            use for use in uses if recording_token(self.plan.facts[use.name].sha256, use.window_s) not in attached
        )
        for use in (use for use in new if (pk, use.name.path) in self.recording_names):
            self._complain(
                entry.row, f"{title} has another {use.name.path} stored; a recording never changes, so rename it"
            )
        self._compare(Measurement, pk, title, entry.row, plain(values), new)

    def _compare(
        self,
        model: type[Model],
        pk: int,
        title: str,
        row: int | None,
        given: Values,
        recordings: tuple[RecordingUse, ...] = (),
    ) -> None:
        old = self.stored[model][pk]
        new = {name: value for name, value in given.items() if old.get(name) != value}
        if problem := new and (conflict(old, given, new) or self._undoes_site_work(target_of(model, pk), old, new)):
            self._complain(row, f"{title} {problem}")
        elif new or recordings:
            self.plan.changes.append(Change(model, pk, title, old, new, recordings))

    def _undoes_site_work(self, target: str, old: Values, new: Values) -> str:
        events = self.study.audit_events.filter(target=target).exclude(reason__startswith=IMPORT_REASON)
        set_on_site = {name for text in events.values_list("new", flat=True) for name in json.loads(text or "{}")}
        if name := next((name for name in new if name in set_on_site), None):
            return f"has {name} {old.get(name, 'empty')}, set on the site; a table cannot make it {new[name]}"
        return ""

    def _complain(self, row: int | None, cause: str) -> None:
        name = self.plan.table.name
        self.plan.problems.append(describe_cell(name, row, None, cause) if row else f"{name}: {cause}")


def _by_attempt(entries: Iterable[Entry]) -> dict[tuple[str, int | None, str, int], Entry]:
    attempts: Counter[tuple[str, int | None, str]] = Counter()
    places = {}
    for entry in entries:
        attempts[step := (letter_of(entry), entry.step, entry.test)] += 1
        places[*step, attempts[step]] = entry
    return places


def _subject_values(subject: SubjectRecord) -> Values:
    facts = {name: getattr(subject, name) for name in (*SUBJECT_FACTS, "excluded_reason")}
    if withdrawn := subject.participation.withdrawn:
        facts |= {"outcome": Status.WITHDRAWN.value, "outcome_on": withdrawn}
    return plain(facts | {"cuff": subject.cuff and subject.cuff.name})


def _reference_values(reference: ReferenceRecord) -> Values:
    values: dict[str, Any] = {
        "kind": reference.kind and reference.kind.value,
        "arm": reference.arm and reference.arm.value,
    }
    parts = {"": reference.value} | {f"observer_{seat}_": each for seat, each in enumerate(reference.observers, 1)}
    return values | {prefix + name: getattr(each, name) for prefix, each in parts.items() if each for name in PRESSURES}
