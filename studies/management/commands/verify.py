from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from studies.errors import InputError
from studies.management.base import Command as BaseCommand
from studies.models import Study
from studies.trail.verification import verify_study


class Command(BaseCommand):
    help = (
        "Check the audit trail's hash chain, the stored values against it, and the stored files. Exits 1 on tampering."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug", nargs="?", help="the study's short name (default: every study)")
        parser.add_argument(
            "--expect", default="", metavar="SHA256", help="an audit hash noted earlier, which must be in the trail"
        )

    def run(self, **options: Any) -> None:
        if options["expect"] and not options["slug"]:
            raise InputError("--expect needs the study's short name")
        self.migrate()
        if not Study.objects.exists():
            self.progress(f"There is no study to verify. The data folder is {settings.DATA_FOLDER}.")
        problems = []
        for study in [self.find_study(options["slug"])] if options["slug"] else Study.objects.order_by("slug"):
            found = verify_study(study, expected_sha256=options["expect"])
            problems += [f"{study.slug}: {problem}" for problem in found]
            if not found:
                self.stdout.write(
                    f"{study.slug}: intact; {study.audit_count:,} events, the last with hash {study.audit_sha256}"
                )
        if problems:
            raise InputError(*problems)
