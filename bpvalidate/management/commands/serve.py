from argparse import ArgumentParser
from typing import Any

from bpvalidate import server
from bpvalidate.home import HOME
from studies.actions.accounts import setup_code
from studies.management.base import Command as BaseCommand
from studies.models import User


class Command(BaseCommand):
    help = "Migrate the database, then run the site and a worker."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="0 picks a free one (default: 8000)")
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: 127.0.0.1)")

    def run(self, **options: Any) -> None:
        with server.listen(options["host"], options["port"]) as listener:
            self.migrate()
            address = server.address_of(listener)
            lines = self.prepare(address)
            self.stdout.write(
                "\n".join([*lines, f"Data is in {HOME}", f"bpvalidate is at {address} (Ctrl-C stops it)"])
            )
            self.stdout.flush()
            server.serve(listener)

    def prepare(self, address: str) -> list[str]:
        if User.objects.exists():
            return []
        return [f"There are no accounts yet. Make the owner's at {address}first-run/?code={setup_code()}"]
