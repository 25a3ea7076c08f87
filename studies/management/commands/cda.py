import json
from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from studies.boards.published import read_published
from studies.errors import InputError
from studies.formats.tables.summary_table import FIGURES, credence_of_summary, doubts_about
from studies.formats.text import read_bytes
from studies.management.base import Command as BaseCommand
from studies.validation.statistics.cda import POPULATIONS_MMHG


class Command(BaseCommand):
    help = "CDA and PTE from a study's summary figures. They are reconstructed from Yu and Lowe's description."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--pressure", type=str.lower, choices=POPULATIONS_MMHG)
        parser.add_argument("--subjects", type=int, metavar="N")
        for flag, meaning in {
            "--mean-error": "mean of device minus reference",
            "--sd-error": "SD of device minus reference",
            "--rmse": "in place of --sd-error; without --mean-error, that is taken as 0",
            "--mad": "mean absolute difference; likewise, and the errors are taken as normal",
            "--bp-mean": "mean of the references",
            "--bp-sd": "SD of the references",
            "--bp-min": "lowest reference; with --bp-max, in place of --bp-mean and --bp-sd",
            "--bp-max": "highest reference",
        }.items():
            parser.add_argument(flag, type=float, metavar="MMHG", help=meaning)
        parser.add_argument(
            "--correlation",
            type=float,
            metavar="R",
            help="of the error with the reference (default: 0); not the R of estimate with reference that papers print",
        )
        parser.add_argument("--table", type=Path, metavar="FILE", help="a row for each study, the flags as columns")
        parser.add_argument("--json", action="store_true", help="print a line of JSON for each result")

    def run(self, **options: Any) -> None:
        figures = {name: options[name] for name in FIGURES}
        if not (table := options["table"]):
            results = {"": credence_of_summary(options["pressure"], figures)}
            for doubt in doubts_about(figures):
                self.progress(f"Warning: {doubt}")
        elif options["pressure"] or any(value is not None for value in figures.values()):
            raise InputError("--table takes every figure from its columns; leave out the other flags")
        else:
            studies, warnings = read_published(str(table), read_bytes(table))
            for warning in warnings:
                self.progress(f"Warning: {warning}")
            results = {f"Row {each.row}{f' ({each.name})' * bool(each.name)}: ": each.credence for each in studies}
        for lead, result in results.items():
            text = f"{lead}PTE {result.pte:.3f}, CDA {result.cda:.3f} ({result.reading})"
            self.stdout.write(json.dumps(asdict(result)) if options["json"] else text)
