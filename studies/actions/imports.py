"""Store a study table with its recordings: all of it, or nothing."""

from dataclasses import asdict, dataclass
from pathlib import PurePath
from zoneinfo import ZoneInfo

from django.db import transaction

from studies import files
from studies.actions.audit import Actor, Trail, changing, refuse_if_locked
from studies.actions.import_checks import on_local_clocks
from studies.actions.import_plan import IMPORT_REASON, ImportPlan, plan_import
from studies.actions.import_writer import ImportWriter
from studies.actions.matching import match_waiting
from studies.actions.studies import NewStudy, create_study
from studies.errors import InputError
from studies.formats.tables.choices import NO_CHOICES, Choices
from studies.formats.tables.recording_checks import inspect_recordings
from studies.formats.tables.recording_content import content_of
from studies.formats.tables.recording_sources import Source
from studies.formats.tables.study_table import StudyTable
from studies.models import Study
from studies.validation.protocol.plans import NO_PLAN, Plan


@dataclass(frozen=True, slots=True)
class Imported:
    study: Study
    plan: ImportPlan

    def __str__(self) -> str:
        if self.plan.is_empty:
            return f"Study {self.study.slug} holds all that the table has; nothing was added."
        return f"Added to study {self.study.slug}: {self.plan.summary}."


def check_import(table: StudyTable, source: Source, study: Study | None, tests: Plan = NO_PLAN) -> ImportPlan:
    """What an import would do. Nothing is stored."""
    if study:
        refuse_if_locked(study)
    return _without_problems(plan_import(table, inspect_recordings(table, source), study, tests))


def import_table(table: StudyTable, source: Source, *, into: Study | NewStudy, by: Actor) -> Imported:
    if isinstance(into, NewStudy) and into.settings.get("time_zone"):
        table = on_local_clocks(table, None, ZoneInfo(into.settings["time_zone"]))
    plan = (
        check_import(table, source, into) if isinstance(into, Study) else check_import(table, source, None, into.plan)
    )
    if plan.is_empty and isinstance(into, Study):
        return Imported(into, plan)

    # Files go first: a row must never name a file that is not there.
    table_sha256 = files.store(table.content)
    for name in plan.new_recordings:
        with content_of(name.path, source) as content:
            sha256 = files.store(content)
        if sha256 != plan.facts[name].sha256:
            raise InputError(f"{name.path}: the file changed during the import")

    with transaction.atomic():
        study = into if isinstance(into, Study) else create_study(into, table.protocol, by=by)
        with changing(study, by) as trail:
            if isinstance(into, Study):  # it may have changed while the files were stored
                plan = _without_problems(plan_import(table, plan.facts, trail.study))
            base_name = PurePath(table.name).name
            warnings = [warning.replace(table.name, base_name, 1) for warning in table.warnings]
            keep_source_file(trail, base_name, table_sha256, warnings, table.choices)
            ImportWriter(trail, plan, reason=IMPORT_REASON + base_name).write()
            match_waiting(trail)
    return Imported(study, plan)


def keep_source_file(trail: Trail, name: str, sha256: str, warnings: list[str], choices: Choices | None = None) -> None:
    kept = None if choices is None else asdict(choices)
    trail.created(
        "import file", [trail.study.imports.create(name=name, sha256=sha256, warnings=warnings, choices=kept)]
    )


def remembered_choices(study: Study | None) -> Choices:
    """Each import keeps the choices of those before it too."""
    last = study.imports.filter(choices__isnull=False).order_by("pk").last() if study else None
    return Choices(**last.choices) if last and last.choices else NO_CHOICES


def _without_problems(plan: ImportPlan) -> ImportPlan:
    if plan.problems:
        raise InputError(*plan.problems)
    return plan
