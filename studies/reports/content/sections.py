"""The report's body, section by section, for the page, the text, the PDF and the workbook."""

from collections.abc import Iterator

from studies.reports.content import by_test, cohort_sections, standard_sections, trial_record, wording
from studies.reports.content.accuracy_section import accuracy
from studies.reports.content.cuffless_findings import is_wanted
from studies.reports.content.document import Block, Paragraph, Section, Table
from studies.reports.content.phrases import counted
from studies.reports.content.sensitivity_sections import sensitivity
from studies.reports.content.tracking_section import tracking
from studies.reports.report import STANDARD, Report
from studies.validation.protocol.claims import Claims
from studies.validation.standards.iso_81060_2.rules import ISO_2
from studies.validation.standards.iso_81060_3.rules import ISO_3
from studies.validation.standards.own.rules import CAVEATS, TRACKING
from studies.validation.standards.registry import RULES, STANDARDS


def sections(report: Report) -> list[Section]:
    """A cuff's report leaves out the standards for cuffless devices."""

    def wanted(standard: str) -> bool:
        return is_wanted(report, standard) and bool(report.ledger.pairs)

    of_cuffs = [("accuracy", "Accuracy", accuracy(report))]
    of_sensors = [
        ("tests", "Tests", by_test.tests(report)),
        ("tracking", "Tracking", tracking(report)),
        ("ieee-1708", "IEEE 1708", standard_sections.ieee(report) if wanted("ieee_1708") else iter(())),
        ("iso-81060-3", "ISO 81060-3", standard_sections.continuous(report, is_wanted=wanted("iso_81060_3"))),
        ("esh-2023", "ESH 2023", standard_sections.esh(report) if wanted("esh_2023") else iter(())),
        *((id, STANDARDS[id].title, standard_sections.named(each)) for id, each in report.named_standards.items()),
    ]
    parts = (
        *(of_sensors + of_cuffs if len(report.tests) > 1 else of_cuffs + of_sensors),
        ("sensitivity", "Attempts and sensitivity", sensitivity(report)),
        ("subgroups", "Subgroups", cohort_sections.subgroups(report)),
        ("participants", "Participants", cohort_sections.participants(report)),
        ("events", "Events and deviations", trial_record.events(report.ledger.study)),
        ("equipment", "Equipment", trial_record.equipment(report.ledger.study)),
        ("design", "Study design", cohort_sections.design(report)),
        ("methods", "Methods", _methods(report)),
    )
    return [Section(id, title, content) for id, title, blocks in parts if (content := list(blocks))]


def _methods(report: Report) -> Iterator[Block]:
    protocol, by_hand = report.protocol, ""
    if report.by_hand and (pairs := report.by_hand.pairs):
        by_hand = f" People excluded values of {counted(len(pairs), 'pair')}, and may have seen them."
    yield Paragraph(
        " ".join(
            [
                f"In the {protocol.name} protocol, {protocol.description}. The protocol's own exclusions do not "
                f"depend on the method's values.{by_hand} Accuracy and design are judged by {STANDARD}.",
                *report.about.notes,
            ]
        )
    )
    yield Paragraph(
        "Limits of agreement follow Bland and Altman (2007), with Zou's (2013) intervals. Other intervals come from "
        "a jackknife over subjects, and most need ten subjects."
    )
    facts = [
        [key.replace("_", " ").capitalize().replace("sha256", "SHA-256"), str(value)]
        for key, value in report.about.provenance.items()
    ]
    yield Table(
        "Provenance",
        ["Item", "Value"],
        facts + _claims(report.claims),
        text_columns=None,
        notes=[report.about.hash_covers],
    )
    shown = {ISO_2, TRACKING, CAVEATS, *[ISO_3] * bool(report.continuous)}
    for id, standard in STANDARDS.items():
        if id in report.named_standards or (id in ("ieee_1708", "esh_2023") and is_wanted(report, id)):
            shown |= {rule.standard for rule in standard.rules}
    yield Table(
        "Rules and their sources",
        ["Standard", "Rule", "Source", "How sure"],
        [
            [each.standard, each.text, each.source, each.confidence + " *" * (not each.confirmed)]
            for each in RULES
            if each.standard in shown
        ],
        text_columns=None,
        notes=[f"* {wording.UNCONFIRMED} No rule was taken from a standard's full text."],
        is_detail=True,
    )


def _claims(claims: Claims) -> list[list[str]]:
    stated = {
        "Calibration": {True: "for each person", False: "none", None: ""}[claims.calibrated],
        "A calibration lasts": f"{claims.calibration_days:g} days" if claims.calibration_days else "",
        "Type of continuous device": claims.continuous_type,
        "Change interval": f"{claims.change_interval_s:g} s" if claims.change_interval_s else "",
    }
    return [[f"{title}, as stated", value] for title, value in stated.items() if value]
