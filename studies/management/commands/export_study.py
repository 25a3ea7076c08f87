from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from studies.actions.audit import COMMAND_LINE
from studies.export import export_study
from studies.management.base import Command as BaseCommand
from studies.management.output import written_whole


class Command(BaseCommand):
    help = "Write a whole study to a zip, which import_study reads back."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug", help="the study's short name")
        parser.add_argument("--out", type=Path, metavar="FILE", help="default: SLUG.zip")

    def run(self, **options: Any) -> None:
        self.migrate()
        study = self.find_study(options["slug"])
        out = options["out"] or Path(study.file_name(f"{study.slug}.zip"))
        with written_whole(out) as file:
            export_study(study, file, by=COMMAND_LINE)
        self.stdout.write(str(out))
