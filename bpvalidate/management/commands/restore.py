from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command

from bpvalidate.backups import restore_backup
from studies.management.base import Command as BaseCommand


class Command(BaseCommand):
    help = "Restore a backup into an empty installation, on SQLite or PostgreSQL, and verify every study."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a zip that backup wrote")

    def run(self, **options: Any) -> None:
        with options["file"].open("rb") as source:
            restore_backup(str(options["file"]), source)
        call_command("verify", stdout=self.stdout)  # it migrates first
