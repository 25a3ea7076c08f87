from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

from studies.errors import InputError
from studies.formats.exported import read_export
from studies.management.reporting import ReportCommand
from studies.management.tables import add_table_arguments, read_table, remarks_on
from studies.reports.collector import collector_paused
from studies.reports.of_table import report_of_export, report_of_table
from studies.validation.protocol.claims import CONTINUOUS_TYPES, Claims


class Command(ReportCommand):
    help = "Report on a table of device readings. Nothing is stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_table_arguments(parser, "a study table (CSV, TSV, a workbook, SPSS, Stata or SAS), or an exported zip")
        claim = parser.add_argument_group("what the maker states").add_argument
        claim("--cuffless", action=BooleanOptionalAction, help="the kind of device")
        claim("--calibrated", action=BooleanOptionalAction, help="whether it is calibrated for each person")
        claim("--calibration-days", type=float, metavar="DAYS", help="how long a calibration lasts")
        claim("--continuous-type", type=str.upper, choices=CONTINUOUS_TYPES, help="for ISO 81060-3 (default: A)")
        claim("--change-interval-s", type=float, metavar="S", help="for ISO 81060-3's change test (default: 60)")
        super().add_arguments(parser)

    @collector_paused()
    def run(self, **options: Any) -> None:
        self.check_out(options["out"])
        claims = Claims(
            calibrated=options["calibrated"],
            calibration_days=options["calibration_days"],
            continuous_type=options["continuous_type"] or "",
            change_interval_s=options["change_interval_s"],
        )
        if exported := read_export(options["table"]):
            if options["protocol"] not in (None, own := exported.table.protocol.name):
                raise InputError(f"{options['table']}: the exported study's protocol is {own}; leave out --protocol")
            report = report_of_export(exported, cuffless=options["cuffless"], claims=claims)
        else:
            table = read_table(options)
            report = report_of_table(table, cuffless=options["cuffless"], claims=claims)
            for remark in remarks_on(table):
                self.progress(remark)
        self.emit(report, options)
