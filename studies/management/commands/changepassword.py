import getpass
from typing import Any

from django.contrib.auth.management.commands import changepassword

from studies.actions.accounts import finish_reset_on_server
from studies.models import User


class Command(changepassword.Command):
    help = "Set an account's password, and revoke its tokens and sign-ins."

    def handle(self, *arguments: Any, **options: Any) -> str | None:
        said = super().handle(*arguments, **options)
        finish_reset_on_server(User.objects.get(username=options["username"] or getpass.getuser()))
        return said
