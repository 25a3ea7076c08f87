import os
from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from bpvalidate import server, workers
from bpvalidate.home import HOME
from estimation.estimators.deep.entries import pytorch_problem
from estimation.jobs.environment import worker_environment
from studies.actions.accounts import needs_owner, setup_code
from studies.management.base import Command as BaseCommand


class Command(BaseCommand):
    help = "Migrate the database, then run the site, a worker, the scheduler and, with PyTorch, a trainer."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="0 picks a free one (default: 8000)")
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: 127.0.0.1)")
        parser.add_argument(
            "--only", choices=("web", "worker", "trainer", "scheduler"), help="run one part; only web migrates"
        )
        parser.add_argument(
            "--processes", type=int, choices=range(1, 65), metavar="N", help="how many jobs the worker does at once"
        )

    def run(self, **options: Any) -> None:
        only = options["only"]
        worker = workers.worker_command(options["processes"], with_scheduler=only is None)
        trainer = workers.trainer_command()
        if command := {"worker": worker, "trainer": trainer, "scheduler": workers.scheduler_command()}.get(only):
            os.execve(command[0], command, worker_environment())
        with server.listen(options["host"], options["port"]) as listener:
            self.migrate()
            address = server.address_of(listener)
            lines = [*self.prepare(address), f"Data is in {HOME}", f"bpvalidate is at {address} (Ctrl-C stops it)"]
            if options["host"] in server.EVERY_ADDRESS and not settings.HOSTS:
                lines.insert(0, "Other machines are answered only under the names or addresses in BPVALIDATE_HOSTS.")
            self.stdout.write("\n".join(lines))
            self.stdout.flush()
            server.serve(listener, [] if only else [worker] if pytorch_problem() else [worker, trainer])

    def prepare(self, address: str) -> list[str]:
        if settings.SECURE_SSL_REDIRECT:  # only the proxy's address will answer
            address = f"https://{next(iter(settings.HOSTS), 'localhost')}/"
        return [f"Make the owner's account at {address}first-run/?code={setup_code()}"] if needs_owner() else []
