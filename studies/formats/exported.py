"""An export's table together with its settings, from its zip or from the folder that it was unpacked into."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from studies.formats.archive import SETTINGS, TABLE, Archive, is_archive, is_exported_table, read_archive, read_unpacked
from studies.formats.export_settings import check_corrections, check_settings
from studies.formats.tables.field_columns import NO_FIELD_CELLS
from studies.formats.tables.layout import lay_out
from studies.formats.tables.sizes import COMMAND_LIMIT, MOST_TABLE_BYTES, SizeLimit
from studies.formats.tables.study_table import StudyTable, parse_study_table, read_study_grid
from studies.formats.tables.subject_columns import parse_cuff
from studies.formats.text import read_bytes
from studies.formats.trial_record import ExportedTrial, read_trial
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.corrections import Correction
from studies.validation.protocol.plans import NO_PLAN, Plan, plan_from_json
from studies.validation.protocol.populations import POPULATIONS
from studies.validation.protocol.protocols import PROTOCOLS
from studies.validation.protocol.records import CuffRecord, StudyRecord, sleep_from_json

# What an earlier release's export lacks.
_ADDED_LATER: dict[str, Any] = {"planned": None, "corrections": [], "sleep": [], "session_tests": []}


@dataclass(frozen=True, slots=True)
class Exported:
    table: StudyTable
    settings: dict[str, Any]

    @property
    def plan(self) -> Plan:
        return plan_from_json(self.settings["planned"]) if self.settings["planned"] else NO_PLAN

    @property
    def claims(self) -> Claims:
        names = ("calibrated", "calibration_days", "continuous_type", "change_interval_s")
        return Claims(**{name: self.settings[name] for name in names})

    @property
    def cuffs(self) -> list[CuffRecord]:
        return [cuff for text in self.settings["cuffs"] if (cuff := parse_cuff(text))]

    @property
    def corrections(self) -> list[Correction]:
        return [
            Correction(**{field.name: each[field.name] for field in fields(Correction)})
            for each in self.settings["corrections"]
        ]

    @property
    def trial(self) -> ExportedTrial:
        return read_trial(self.settings, {each.code for each in self.table.subjects})

    def with_settings(self, study: StudyRecord) -> StudyRecord:
        """All that a table has no column for."""
        seated = {(subject, label): datetime.fromisoformat(at) for subject, label, at in self.settings["seated_at"]}
        sleep = {(subject, label): sleep_from_json(spans) for subject, label, spans in self.settings["sleep"]}
        return replace(
            self.trial.added_to(study),
            protocol=replace(study.protocol, observer_tolerance_mmhg=self.settings["observer_tolerance_mmhg"]),
            population=POPULATIONS[self.settings["population_name"]],
            cuffs=tuple(self.cuffs),
            sessions=tuple(
                replace(each, seated_at=seated.get(place := (each.subject, each.label)), sleep=sleep.get(place, ()))
                for each in study.sessions
            ),
        )


def exported_in(archive: Archive, limit: SizeLimit = COMMAND_LIMIT) -> Exported:
    settings = _ADDED_LATER | archive.settings
    check_settings(settings)
    exported = Exported(_table_in(archive, settings["protocol_name"], limit), settings)
    if corrections := exported.corrections:
        check_corrections(corrections, lay_out(exported.table, plan=exported.plan).study.sessions)
    return exported


def _table_in(archive: Archive, protocol: str, limit: SizeLimit) -> StudyTable:
    content = archive.read(TABLE, MOST_TABLE_BYTES)
    if content.count(b"\n") == 1:  # a study that has its settings, and no subject yet
        return StudyTable(TABLE, content, PROTOCOLS[protocol], {}, (), (), ())
    grid = read_study_grid(TABLE, content, limit=limit)
    table = parse_study_table(TABLE, content, protocol, is_export=True, grid=grid)
    return replace(table, field_cells=NO_FIELD_CELLS)  # the settings hold the entries in full


def read_export(path: Path) -> Exported | None:
    """None if the file is neither an export nor the unchanged table of one."""
    if path.is_file():
        with path.open("rb") as file:
            if is_archive(file):
                return exported_in(read_archive(path.name, file))
    if path.name == TABLE and path.with_name(SETTINGS).is_file() and is_exported_table(path, read_bytes(path)):
        return exported_in(read_unpacked(path.parent))
    return None
