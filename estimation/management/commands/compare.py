import json
from argparse import ArgumentParser
from typing import Any

from estimation.comparison.actions import refresh_features, start_comparison
from estimation.comparison.of_study import compare
from estimation.comparison.output import comparison_text, comparison_values
from estimation.management.waiting import finish_features, finish_runs
from studies.actions.audit import COMMAND_LINE
from studies.actions.hidden_results import refuse_if_hidden
from studies.management import base


class Command(base.Command):
    help = "Run every estimator and calibration that a stored study can feed, and rank them with its device."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug", help="the study's short name")
        parser.add_argument("--json", action="store_true", help="print JSON instead of text")

    def run(self, **options: Any) -> None:
        self.migrate()
        study = self.find_study(options["slug"])
        refuse_if_hidden(study)
        if study.recordings.exists() and not study.locked_at:
            refresh_features(study, by=COMMAND_LINE)
            finish_features(study, self.progress)
            finish_runs(study, start_comparison(study, by=COMMAND_LINE), self.progress)
        result = compare(study)
        self.stdout.write(json.dumps(comparison_values(result)) if options["json"] else comparison_text(result))
