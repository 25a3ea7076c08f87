"""Turn a table's rows into references and measurements. Validating and importing share this one mapping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from studies.errors import InputError
from studies.formats.tables.field_columns import entries_in, fields_for
from studies.formats.tables.grid import describe_cell
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.session_layout import SessionBuilder
from studies.formats.tables.study_table import StudyTable
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import NO_PLAN, Plan
from studies.validation.protocol.records import (
    Pressure,
    Role,
    StudyRecord,
)
from studies.validation.protocol.trial import FieldRecord, TrialRecord

_WITHOUT_STEPS = (Kind.CALIBRATION, Kind.AWAKE_ASLEEP, Kind.CONTINUOUS)


@dataclass(slots=True)
class Layout:
    """The two dictionaries are keyed by measurement."""

    study: StudyRecord
    device_readings: dict[int, Pressure] = field(default_factory=dict)
    recordings: dict[int, tuple[RecordingUse, ...]] = field(default_factory=dict)


def lay_out(
    table: StudyTable,
    durations_s: Mapping[RecordingName, float] | None = None,
    plan: Plan = NO_PLAN,
    own_fields: Sequence[FieldRecord] = (),
) -> Layout:
    """Without the recordings' durations, an arterial line stays one measurement with no reference value."""
    builder = SessionBuilder(table.protocol, durations_s, _test_names(table, plan))
    sessions = tuple(
        builder.session(key, each.subject, each.label, each.readings) for key, each in enumerate(table.sessions)
    )
    fields = fields_for(table.field_cells, own_fields)
    trial = TrialRecord(fields, entries_in(table.field_cells, fields, plan))
    return Layout(
        StudyRecord(table.protocol, table.subjects, sessions, plan=plan, trial=trial),
        builder.device,
        builder.recordings,
    )


def _test_names(table: StudyTable, plan: Plan) -> dict[str, str]:
    """From each test's spelling in the table to its name. What a row needs depends on the kind of its test."""
    named = [each for session in table.sessions for each in session.readings if each.test]
    tests = {name: plan.find_test(name) for name in dict.fromkeys(each.test for each in named)}
    problems: dict[tuple[str, str], str] = {}
    for each in named:
        test = tests[each.test]
        if test is None:
            known = ", ".join(dict.fromkeys([*plan.tests, *Kind]))
            problem = "test", f"{each.test!r} is not one of {known}"
        elif table.protocol.alternates and not each.step and each.role is Role.TEST and test.kind not in _WITHOUT_STEPS:
            problem = "step", f"empty, though the {table.protocol.name} protocol needs one in the test {test.title}"
        else:
            continue
        problems.setdefault(problem, describe_cell(table.name, each.row, *problem))
    if problems:
        raise InputError(*problems.values())
    return {name: test.name for name, test in tests.items() if test}
