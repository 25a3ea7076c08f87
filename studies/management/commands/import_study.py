from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from studies.actions.audit import COMMAND_LINE
from studies.actions.imports import import_table
from studies.actions.studies import NewStudy
from studies.formats.recording_sources import folder_source
from studies.formats.study_table import read_study_table
from studies.management.base import Command as BaseCommand
from studies.models import Study
from studies.validation.protocols import PROTOCOLS


class Command(BaseCommand):
    help = "Store a study table and the recordings that it names, in a new study or an existing one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("table", type=Path, help="a study table: CSV or a workbook")
        parser.add_argument("--study", required=True, metavar="SLUG", help="the study's short name")
        parser.add_argument(
            "--protocol",
            choices=PROTOCOLS,
            help="default: the study's; if new, sequential with steps, else paired",
        )

    def run(self, **options: Any) -> None:
        path, slug = options["table"], options["study"]
        new = NewStudy(slug, title=slug)
        self.migrate()
        study = Study.objects.filter(slug=slug).first()
        table = read_study_table(path, options["protocol"] or (study.protocol_name if study else None))
        for warning in table.warnings:
            self.progress(f"Warning: {warning}")
        self.progress(f"Checking and storing {path}")
        self.stdout.write(str(import_table(table, folder_source(path.parent), into=study or new, by=COMMAND_LINE)))
