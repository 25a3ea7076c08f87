from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from bpvalidate.backups import write_backup
from studies.errors import InputError
from studies.management.base import Command as BaseCommand
from studies.management.output import written_whole


class Command(BaseCommand):
    help = "Write the database and all stored files to one zip. The site may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="the zip to write")

    def run(self, **options: Any) -> None:
        self.migrate()
        with written_whole(options["file"]) as out:
            damaged = write_backup(out)
        self.stdout.write(str(options["file"]))
        if damaged:
            raise InputError(*(f"the stored file {sha256} is damaged, and is not in the backup" for sha256 in damaged))
