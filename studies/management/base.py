"""What every command shares: results on standard output, progress and plain errors on standard error."""

import sys
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import OperationalError
from filelock import FileLock

from studies.errors import InputError
from studies.models import Study


class Command(BaseCommand):
    requires_system_checks = []
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }

    def run(self, **options: Any) -> None:
        raise NotImplementedError

    def handle(self, *arguments: Any, **options: Any) -> None:
        try:
            self.run(**options)
        except OperationalError as error:
            raise CommandError(f"the database cannot be used: {str(error).strip()}") from error
        except BrokenPipeError:
            sys.stderr.close()  # the reader has what it wanted; do not complain while exiting
        except (InputError, OSError) as error:
            raise CommandError(str(error)) from error

    def progress(self, message: str) -> None:
        self.stderr.write(message, style_func=str)

    def migrate(self) -> None:
        with FileLock(settings.DATA_FOLDER / "migrate.lock"):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)

    def find_study(self, slug: str) -> Study:
        study = Study.objects.filter(slug=slug).first()
        if study is None:
            stored = ", ".join(Study.objects.order_by("slug").values_list("slug", flat=True)) or "none"
            raise InputError(f"there is no study {slug!r}; stored studies: {stored}")
        return study
