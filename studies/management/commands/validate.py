from argparse import ArgumentParser
from typing import Any

from studies.formats.study_table import read_study_table
from studies.management.base import ReportCommand
from studies.reports.of_table import report_of_table
from studies.validation.protocols import PROTOCOLS


class Command(ReportCommand):
    help = "Report on a table of device readings. Nothing is stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("table", help="a study table: CSV or a workbook")
        parser.add_argument("--protocol", choices=PROTOCOLS, help="default: sequential with steps, else paired")
        super().add_arguments(parser)

    def run(self, **options: Any) -> None:
        self.check_out(options["out"])
        table = read_study_table(options["table"], options["protocol"])
        report = report_of_table(table)
        for warning in table.warnings if options["json"] else ():
            self.progress(f"Warning: {warning}")
        self.emit(report, options)
