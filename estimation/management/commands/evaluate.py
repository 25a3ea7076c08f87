import time
from argparse import ArgumentParser
from typing import Any

from estimation.actions import start_run
from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.registry import ESTIMATORS
from estimation.progress import feature_progress
from estimation.work import finish
from studies.actions.audit import COMMAND_LINE
from studies.errors import InputError
from studies.management.base import ReportCommand
from studies.models import Study
from studies.reports.of_method import report_of_method

_PROGRESS_EVERY_S = 2


class Command(ReportCommand):
    help = "Run an estimator on a stored study, with or without a running server, and report on it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug", help="the study's short name")
        parser.add_argument("--estimator", required=True, metavar="NAME", help=", ".join(ESTIMATORS))
        parser.add_argument(
            "--calibration", metavar="NAME", help=f"{', '.join(CALIBRATIONS)}; default: the estimator's"
        )
        parser.add_argument("--seed", type=int, default=0, metavar="N", help="decides the folds (default: 0)")
        super().add_arguments(parser)

    def run(self, **options: Any) -> None:
        self.check_out(options["out"])
        self.migrate()
        study = self.find_study(options["slug"])
        run = start_run(
            study,
            estimator_name=options["estimator"],
            calibration_name=options["calibration"],
            seed=options["seed"],
            by=COMMAND_LINE,
        )
        self._extract_features(study)
        self.progress(f"Running {run.title}")
        finish(study.jobs.filter(run=run))
        run.refresh_from_db()
        if not run.method:
            raise InputError(study.jobs.get(run=run).error)
        self.progress(f"On the site, the report is at {run.method.get_absolute_url()}")
        self.emit(report_of_method(run.method), options)

    def _extract_features(self, study: Study) -> None:
        shown_at = time.monotonic()

        def show() -> None:
            nonlocal shown_at
            if time.monotonic() - shown_at > _PROGRESS_EVERY_S:
                self.progress(str(feature_progress(study)))
                shown_at = time.monotonic()

        finish(study.jobs.filter(run=None), on_progress=show)
        self.progress(str(feature_progress(study)))
