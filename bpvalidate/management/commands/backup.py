from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from bpvalidate.backups import write_backup
from bpvalidate.home import HOME
from studies.errors import InputError
from studies.management.base import Command as BaseCommand
from studies.management.output import written_whole
from studies.models import Study, User
from studies.reports.content.phrases import counted

_WHERE = f"The data folder is {HOME}; are the settings those of the site?"


class Command(BaseCommand):
    help = "Write the database and all stored files to one zip. The site may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="the zip to write")

    def run(self, **options: Any) -> None:
        self.migrate()
        if not (Study.objects.exists() or User.objects.exists()):
            raise InputError(f"there is nothing to back up: no account and no study. {_WHERE}")
        file = options["file"]
        # A backup that turns out incomplete must not take the place of a whole one.
        written = file.with_name(f"{file.name}.incomplete") if file.is_file() else file
        with written_whole(written) as out:
            saved = write_backup(out)
        problems = [f"the stored file {sha256} is damaged, and is not in the backup" for sha256 in saved.damaged]
        if missing := saved.missing:
            problems.append(f"the backup lacks {counted(len(missing), 'stored file')}, such as {missing[0]}. {_WHERE}")
        self.progress(f"Studies: {saved.studies:,}; stored files: {saved.files:,}")
        self.stdout.write(str(written if problems else written.replace(file)))
        if problems:
            raise InputError(*problems)
