"""The arguments of commands that read a study table."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.formats.tables.choices import NO_CHOICES, Choices
from studies.formats.tables.codings import parse_codings
from studies.formats.tables.encodings import ENCODINGS
from studies.formats.tables.study_table import StudyTable, read_study_table
from studies.formats.tables.times import DATE_ORDERS
from studies.validation.protocol.protocols import PROTOCOLS


def add_table_arguments(parser: ArgumentParser, table_help: str) -> None:
    parser.add_argument("table", type=Path, help=table_help)
    parser.add_argument("--protocol", choices=PROTOCOLS, help="default: sequential if the table has steps, else paired")
    parser.add_argument("--encoding", choices=ENCODINGS, help="of a text file that is not Unicode (default: a guess)")
    parser.add_argument("--date-order", choices=DATE_ORDERS, help="for dates such as 01/02/2026")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADER=COLUMN",
        help="what a header means, or the stem of numbered headers; HEADER= leaves it out",
    )
    parser.add_argument(
        "--coding",
        action="append",
        default=[],
        metavar="COLUMN:CODE=MEANING,...",
        help='what a column\'s codes stand for, such as "sex:1=M,2=F"; CODE= marks a missing value',
    )


def read_table(options: dict[str, Any], protocol: str | None = None, remembered: Choices = NO_CHOICES) -> StudyTable:
    if wrong := next((text for text in options["column"] if "=" not in text), None):
        raise InputError(f"--column {wrong}: write HEADER=COLUMN")
    columns = {
        header.strip(): column.strip() for header, _, column in (text.rpartition("=") for text in options["column"])
    }
    return read_study_table(
        options["table"],
        options["protocol"] or protocol,
        columns=columns,
        date_order=options["date_order"],
        encoding=options["encoding"],
        codings=parse_codings(options["coding"]),
        remembered=remembered,
    )


def remarks_on(table: StudyTable) -> list[str]:
    renamed = [f"{header!r} as {column}" for column, header in table.headers.items() if header.casefold() != column]
    remarks = [f"Read {', '.join(renamed)}"] if renamed else []
    return remarks + [f"Warning: {warning}" for warning in table.warnings]
