import gc
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path
from textwrap import fill
from typing import Any

from django.core.management.base import DjangoHelpFormatter

from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.registry import registry
from estimation.estimators.settings import MEANINGS
from estimation.frozen.actions import add_frozen_model
from estimation.management.waiting import finish_runs
from estimation.runs.actions import start_run
from studies import files
from studies.actions.audit import COMMAND_LINE
from studies.actions.hidden_results import refuse_if_hidden
from studies.errors import InputError
from studies.management.reporting import ReportCommand
from studies.reports.of_method import report_of_method


class _KeepingTheEpilog(DjangoHelpFormatter, RawDescriptionHelpFormatter):
    pass


class Command(ReportCommand):
    help = "Run an estimator on a stored study, with or without a running server, and report on it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug", help="the study's short name")
        what = parser.add_mutually_exclusive_group(required=True)
        what.add_argument("--estimator", metavar="NAME", help=", ".join(registry().estimators))
        what.add_argument("--frozen", type=Path, metavar="FILE", help="apply a frozen model instead")
        parser.add_argument(
            "--calibration", metavar="NAME", help=f"{', '.join(CALIBRATIONS)}; default: the estimator's"
        )
        parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting; see below")
        parser.formatter_class = _KeepingTheEpilog
        lines = (
            fill(f"{name:<16}{meaning}", 78, initial_indent="  ", subsequent_indent=" " * 18)
            for name, meaning in MEANINGS.items()
        )
        parser.epilog = "\n".join(["settings:", *lines])
        parser.add_argument("--seed", type=int, default=0, metavar="N", help="decides the folds (default: 0)")
        parser.add_argument(
            "--freeze", type=Path, metavar="FILE", help="then train on every subject and save the model"
        )
        super().add_arguments(parser)

    def run(self, **options: Any) -> None:
        self.check_out(options["out"])
        frozen, freeze = options["frozen"], options["freeze"]
        if freeze and (freeze.is_dir() or not freeze.parent.is_dir()):
            raise InputError(f"--freeze {freeze}: it must name a file in a folder that exists")
        settings = dict(map(_setting, options["set"]))
        gc.set_threshold(50_000)  # a large study is a million small records, which the default would scan over and over
        self.migrate()
        study = self.find_study(options["slug"])
        refuse_if_hidden(study)
        run = start_run(
            study,
            estimator_name=options["estimator"] or "",
            applies=frozen and add_frozen_model(study, frozen.read_bytes(), by=COMMAND_LINE),
            calibration_name=options["calibration"],
            settings=settings,
            seed=options["seed"],
            freeze=bool(freeze),
            by=COMMAND_LINE,
        )
        finish_runs(study, [run], self.progress)
        if not run.method:
            raise InputError(study.jobs.get(run=run).error)
        if run.frozen:
            freeze.write_bytes(files.load(run.frozen.sha256))
            self.progress(f"Wrote {freeze}")
        self.progress(f"On the site, the report is at {run.method.get_absolute_url()}")
        self.emit(report_of_method(run.method), options)


def _setting(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not value:
        raise InputError(f"--set {text}: write it as NAME=VALUE")
    return name, value
