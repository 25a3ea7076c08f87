"""For the commands that print a report. The others start faster without its imports."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.management.base import Command
from studies.reports.render.as_json import report_json
from studies.reports.render.as_text import report_text
from studies.reports.render.files import EXTENSIONS, export_report
from studies.reports.report import Report


class ReportCommand(Command):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print JSON instead of text")
        parser.add_argument(
            "--out", type=Path, metavar="FILE", help="also write the report to a .pdf, .html, .xlsx or .json file"
        )

    def check_out(self, out: Path | None) -> None:
        """Before the work, so that none is wasted."""
        if out and out.suffix.lower()[1:] not in (*EXTENSIONS, "htm"):
            raise InputError(f"--out {out}: the file must end in .pdf, .html, .xlsx or .json")
        if out and not out.parent.is_dir():
            raise InputError(f"--out {out}: there is no folder {out.parent}")

    def emit(self, report: Report, options: dict[str, Any]) -> None:
        if out := options["out"]:
            out.write_bytes(export_report(report, out.suffix.lower()[1:]))
            self.progress(f"Wrote {out}")
        self.stdout.write(report_json(report) if options["json"] else report_text(report))
