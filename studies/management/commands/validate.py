from argparse import ArgumentParser
from typing import Any

from studies.management.base import ReportCommand
from studies.management.tables import add_table_arguments, read_table, remarks_on
from studies.reports.of_table import report_of_table


class Command(ReportCommand):
    help = "Report on a table of device readings. Nothing is stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_table_arguments(parser, "a study table: CSV, TSV or a workbook")
        super().add_arguments(parser)

    def run(self, **options: Any) -> None:
        self.check_out(options["out"])
        table = read_table(options)
        report = report_of_table(table)
        for remark in remarks_on(table):
            self.progress(remark)
        self.emit(report, options)
