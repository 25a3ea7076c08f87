from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import transaction

from studies.actions.accounts import remove_second_factor
from studies.actions.audit import COMMAND_LINE
from studies.actions.links import reset_by_link
from studies.errors import InputError
from studies.management.base import Command as BaseCommand
from studies.models import User


class Command(BaseCommand):
    help = "End an account's password, tokens and sign-ins, and print a one-time link that opens it again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--second-factor", action="store_true", help="also remove its app and recovery codes")

    def run(self, **options: Any) -> None:
        self.migrate()
        if (person := User.objects.filter(username=options["username"]).first()) is None:
            raise InputError(f"there is no account {options['username']!r}")
        with transaction.atomic():
            if options["second_factor"]:
                remove_second_factor(person, by=COMMAND_LINE)
            link = reset_by_link(person, by=COMMAND_LINE)
        if not settings.SITE_URL:
            self.progress("Put the site's address in front of this:")
        self.stdout.write(settings.SITE_URL + link.path)
