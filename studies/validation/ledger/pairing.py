"""Give each attempt its test and its reference, or the reason why it has none.

Nothing here sees a device reading or an estimate, so no exclusion can depend on an error.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

from studies.validation.ledger.calibration import assign_periods
from studies.validation.ledger.exclusions import correct_for_arms, exclude_unstable
from studies.validation.ledger.order import number_visits
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.ledger.withdrawals import why_unusable
from studies.validation.protocol.kinds import ASLEEP, AWAKE, KINDS_BY_CONDITION, STATIC, Kind, condition_named
from studies.validation.protocol.plans import PlannedTest
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import (
    DAY_S,
    MeasurementRecord,
    ReferenceKind,
    ReferenceRecord,
    Role,
    SessionRecord,
    StudyRecord,
    SubjectRecord,
    mean_pressure,
    split_by_test,
)
from studies.validation.protocol.references import last_attempts, pressures_of, why_void


def pair_study(study: StudyRecord) -> list[Slot]:
    """A slot for each measurement."""
    return [slot for slot in attempts_in(study) if slot.key]


def attempts_in(study: StudyRecord) -> list[Slot]:
    """With those that left no measurement, only its references."""
    sessions_of: dict[str, list[SessionRecord]] = defaultdict(list)
    for session in study.sessions:
        sessions_of[session.subject].append(session)
    subjects = {subject.code: subject for subject in study.subjects}
    find_test = cache(study.plan.find_test)
    return [
        slot
        for code, sessions in sessions_of.items()
        for slot in _of_subject(study, sessions, find_test, subjects.get(code) or SubjectRecord(code))
    ]


def _of_subject(
    study: StudyRecord,
    sessions: list[SessionRecord],
    find_test: Callable[[str], PlannedTest | None],
    subject: SubjectRecord,
) -> list[Slot]:
    protocol = study.protocol
    sittings = [
        _Sitting(session, part, find_test(name), protocol)
        for session in sessions
        for name, part in split_by_test(session).items()
    ]
    slots = [slot for sitting in sittings for slot in sitting.slots]
    if subject.excluded_reason:
        for slot in slots:
            if slot.fate is not Fate.REPLACED:
                _set_aside(slot, Fate.SUBJECT_EXCLUDED, f"subject excluded: {subject.excluded_reason}")
    for slot in slots if subject.participation.outcome else ():
        if slot.fate is not Fate.REPLACED and (loss := why_unusable(slot, subject.participation)):
            _set_aside(slot, *loss)
    if protocol.swaps_arms:
        correct_for_arms([sitting.slots for sitting in sittings])
    elif protocol.excludes_unstable:
        for sitting in sittings:
            exclude_unstable(sitting.slots, sitting.references.values(), protocol)
    ranks = number_visits(sessions, slots, study.plan)
    assign_periods([each.part for each in sittings], slots, ranks, protocol)
    _name_follow_ups(slots)
    return slots


class _Sitting:
    """One test of one session, within which steps are numbered."""

    def __init__(
        self, session: SessionRecord, part: SessionRecord, test: PlannedTest | None, protocol: Protocol
    ) -> None:
        if test and test.kind is Kind.CALIBRATION:
            part = replace(
                part,
                references=tuple(replace(each, role=Role.CALIBRATION) for each in part.references),
                measurements=tuple(replace(each, role=Role.CALIBRATION) for each in part.measurements),
            )
        self.session, self.part, self.test, self.protocol = session, part, test, protocol
        self.references = last_attempts(part.references)
        standing = last_attempts(part.measurements)
        self.slots = [self._slot(each, each.step is None or standing[each.step] is each) for each in part.measurements]
        if protocol.alternates or len(part.references) > len(standing):
            self.slots += [self._slot(each, each.step not in standing) for each in self._unanswered(standing)]

    @cached_property
    def _at_position(self) -> dict[int, ReferenceRecord]:
        return {each.position: each for each in self.part.references}

    def _unanswered(self, standing: dict[int, MeasurementRecord]) -> Iterator[MeasurementRecord]:
        """A device that fails leaves a blank, or no row at all. Both are attempts."""
        references, protocol = self.part.references, self.protocol
        if protocol.alternates:
            steps = self._skipped_steps(standing) if protocol.excludes_unstable else self._empty_rounds(standing)
            lone = [self.references[step] for step in steps]
        else:
            lone = self._surplus_references()
        for each in lone:
            awaits_its_turn = self.session.seated_at and each is references[-1]
            if each.role is Role.TEST and not awaits_its_turn and not self._why_void(each):
                condition = self._conditions_around(each.step or 0, standing)[1] if protocol.alternates else ""
                yield MeasurementRecord(
                    0, each.position, each.step, condition=condition, time=each.time, row=each.row, test=each.test
                )

    def _skipped_steps(self, standing: dict[int, MeasurementRecord]) -> Iterator[int]:
        """Where the condition changes, one reference ends the old and the next opens the new."""
        for step in sorted(self.references):
            if step and step not in standing and step + 1 in self.references:
                before, after = self._conditions_around(step, standing)
                if before == after or step - 1 not in standing:
                    yield step

    def _empty_rounds(self, standing: dict[int, MeasurementRecord]) -> Iterator[int]:
        unused = {step for step in self.references if step and step not in standing and step - 1 not in standing}
        for step in sorted(unused):
            if {step, step + 1} <= unused:
                unused -= {step, step + 1}
                yield step

    def _conditions_around(self, step: int, standing: dict[int, MeasurementRecord]) -> tuple[str, str]:
        own = self.test.procedure.condition if self.test else STATIC
        conditions = {number: condition_named(each.condition) or own for number, each in sorted(standing.items())}
        earlier = [each for number, each in conditions.items() if number < step]
        later = [each for number, each in conditions.items() if number > step]
        after = later[0] if later else earlier[-1] if earlier and not self.test else own
        return earlier[-1] if earlier else after, after

    def _surplus_references(self) -> list[ReferenceRecord]:
        valid: dict[int | None, list[ReferenceRecord]] = defaultdict(list)
        for each in self.part.references:
            if each.step is not None and not self._why_void(each):
                valid[each.step].append(each)
        for measurement in self.part.measurements:
            if valid[measurement.step]:
                valid[measurement.step].pop()
        return [each for own in valid.values() for each in own]

    def _why_void(self, reference: ReferenceRecord) -> str:
        return why_void(reference, self.protocol.observer_tolerance_mmhg)

    def _needed(self, measurement: MeasurementRecord, stands: bool) -> list[ReferenceRecord | None]:
        step, alternates = measurement.step, self.protocol.alternates
        if step is None or not (stands or alternates):
            return [self._at_position.get(measurement.position) or self.references.get(-1 if step is None else step)]
        return [self.references.get(step), self.references.get(step + 1)] if alternates else [self.references.get(step)]

    def _slot(self, measurement: MeasurementRecord, stands: bool) -> Slot:
        needed, step = self._needed(measurement, stands), measurement.step
        before, after = needed[0], needed[-1]
        kind, condition = self._kind_and_condition(measurement, before)
        name = self.test.name if self.test else str(kind)
        slot = Slot(self.session, measurement, self.protocol.step_label("T", step), name, kind, condition)
        # A pair taken together has its reference's time, as it does in a table's row.
        together = before and before.position == measurement.position
        slot.time = (before and together and before.time) or measurement.time or (before.time if before else None)
        slot.time_s = slot.time.timestamp() if slot.time else None
        if not condition and kind is Kind.AWAKE_ASLEEP:
            slot.condition = self._by_diary(slot.time_s)

        valid = [each for each in needed if each and not self._why_void(each)]
        slot.references = tuple(valid)
        if len(valid) == len(needed):
            slot.pressure = mean_pressure(pressures_of(valid))
        if not stands:
            slot.references = ()
            slot.lose(Fate.REPLACED, Fate.REPLACED.words)
            return slot
        if Role.CALIBRATION in (measurement.role, before and before.role):
            slot.lose(Fate.CALIBRATION, Fate.CALIBRATION.words)
            slot.kind = Kind.CALIBRATION
            slot.test = self.test.name if self.test and self.test.kind is Kind.CALIBRATION else slot.kind.value
        elif self.protocol.alternates and step == 0:
            slot.lose(Fate.ENTRY, Fate.ENTRY.words)
        if measurement.excluded_reason:
            _set_aside(slot, Fate.EXCLUDED, f"test reading excluded: {measurement.excluded_reason}")
        elif after and after.role is Role.CALIBRATION:
            slot.lose(Fate.REFERENCE_MISSING, "the reference after it is a calibration reading")
        elif kind is Kind.AWAKE_ASLEEP and needed == [None]:
            slot.lose(Fate.UNPAIRED, Fate.UNPAIRED.words)
        elif slot.pressure is None:
            slot.lose(*self._lost_reference(needed, step or 0))
        return slot

    def _kind_and_condition(self, measurement: MeasurementRecord, before: ReferenceRecord | None) -> tuple[Kind, str]:
        condition = condition_named(measurement.condition)
        if self.test:
            return self.test.kind, condition or self.test.procedure.condition
        condition = condition or STATIC
        if condition == STATIC and before and before.kind is ReferenceKind.ARTERIAL_LINE:
            return Kind.CONTINUOUS, condition
        return KINDS_BY_CONDITION.get(condition, Kind.CHANGE), condition

    def _by_diary(self, time_s: float | None) -> str:
        if time_s is None or not self.session.sleep:
            return ""
        is_asleep = any(start.timestamp() <= time_s < end.timestamp() for start, end in self.session.sleep)
        return ASLEEP if is_asleep else AWAKE

    def _lost_reference(self, needed: Sequence[ReferenceRecord | None], step: int) -> tuple[Fate, str]:
        fates, problems = [], []
        for number, reference in enumerate(needed, step):
            name = f"reference R{number}" if len(needed) > 1 else "reference"
            if reference is None:
                fates.append(Fate.REFERENCE_MISSING)
                problems.append(f"{name} is missing")
            elif void := self._why_void(reference):
                disagree = Fate.OBSERVERS_DISAGREE if len(reference.observers) == 2 else Fate.REFERENCE_VOID
                fates.append(Fate.REFERENCE_EXCLUDED if reference.excluded_reason else disagree)
                problems.append(f"{name} is void: {void}")
        return min(fates, key=list(Fate).index), "; ".join(problems)


def _set_aside(slot: Slot, fate: Fate, reason: str) -> None:
    """What a person has excluded can neither be scored nor calibrate."""
    slot.references, slot.reason = (), reason
    if slot.fate not in (Fate.CALIBRATION, Fate.ENTRY):
        slot.fate = fate


def _name_follow_ups(slots: list[Slot]) -> None:
    """Resting readings that name no test are the static test at their first visit, if its calibration is fresh."""
    resting = [slot for slot in slots if slot.kind is Kind.STATIC and slot.fate is not Fate.ENTRY]
    first_visit = min((slot.visit for slot in resting), default=0)
    for slot in resting:
        since_s = slot.period.time_s if slot.period and slot.period.recorded else None
        is_old = since_s is not None and slot.time_s is not None and slot.time_s - since_s > DAY_S
        if not slot.measurement.test and (slot.visit != first_visit or is_old):
            slot.kind = Kind.FOLLOW_UP
            slot.test = str(slot.kind)
