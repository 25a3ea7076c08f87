from argparse import ArgumentParser
from typing import Any

from studies.actions.archives import import_archive
from studies.actions.audit import COMMAND_LINE
from studies.actions.imports import Imported, import_table, remembered_choices
from studies.actions.studies import NewStudy
from studies.errors import InputError
from studies.formats.archive import is_archive
from studies.formats.tables.recording_remarks import remarks_on_recordings
from studies.formats.tables.recording_sources import folder_source
from studies.management.base import Command as BaseCommand
from studies.management.tables import add_table_arguments, read_table, remarks_on
from studies.models import Study
from studies.validation.protocol.zones import is_zone


class Command(BaseCommand):
    help = (
        "Store a study table and its recordings. In an existing study, a changed value becomes an audited correction."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_table_arguments(
            parser, "a study table (CSV, TSV, a workbook, SPSS, Stata or SAS), or the zip of an exported study"
        )
        parser.add_argument("--study", required=True, metavar="SLUG", help="the study's short name")
        parser.add_argument("--time-zone", default="", metavar="ZONE", help="of a new study, such as Europe/Berlin")

    def run(self, **options: Any) -> None:
        self.migrate()
        path, slug = options["table"], options["study"]
        self.progress(f"Checking and storing {path}")
        with path.open("rb") as file:
            is_export = is_archive(file)
            imported = (
                import_archive(path.name, file, slug=slug, by=COMMAND_LINE) if is_export else self._table(options)
            )
        for remark in remarks_on_recordings(imported.plan.table, imported.plan.facts):
            self.progress(f"Warning: {remark}")
        fields = [f"New field {each.column}. {each.description}." for each in imported.plan.new_fields]
        self.stdout.write("\n".join([str(imported), *fields, *imported.plan.corrections]))

    def _table(self, options: dict[str, Any]) -> Imported:
        slug = options["study"]
        study = Study.objects.filter(slug=slug).first()
        zone = options["time_zone"]
        if zone and not is_zone(zone):
            raise InputError(f"{zone!r} is not a time zone such as Europe/Berlin")
        if zone and study and zone != study.zone.key:
            raise InputError(f"study {slug} is in {study.zone}; change that on its page Identity and sites")
        table = read_table(options, study.protocol_name if study else None, remembered_choices(study))
        for remark in remarks_on(table):
            self.progress(remark)
        source = folder_source(options["table"].parent)
        return import_table(
            table, source, into=study or NewStudy(slug, slug, settings={"time_zone": zone}), by=COMMAND_LINE
        )
