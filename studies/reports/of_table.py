"""The report for a table of device readings, or for an exported study, with nothing stored."""

import hashlib
from dataclasses import replace
from pathlib import PurePath

from studies.errors import InputError
from studies.formats.exported import Exported
from studies.formats.tables.layout import Layout, lay_out
from studies.formats.tables.study_table import StudyTable
from studies.reports.report import About, Report, build_report
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.claims import NO_CLAIMS, Claims
from studies.validation.protocol.records import Window
from studies.validation.protocol.visits import in_visit_order
from studies.version import __version__

DEVICE_UNDER_TEST = "Device under test"


def report_of_table(table: StudyTable, *, cuffless: bool | None = None, claims: Claims = NO_CLAIMS) -> Report:
    layout = lay_out(table)
    study = replace(layout.study, sessions=in_visit_order(layout.study.sessions))
    return build_report(study, _device(table, layout, cuffless, claims), _about(table))


def report_of_export(exported: Exported, *, cuffless: bool | None = None, claims: Claims = NO_CLAIMS) -> Report:
    """With the study's own settings. What is stated here takes their place."""
    table, settings = exported.table, exported.settings
    layout = lay_out(table, plan=exported.plan)
    study = exported.with_settings(replace(layout.study, sessions=in_visit_order(layout.study.sessions)))
    cuffless = settings["cuffless"] if cuffless is None else cuffless
    device = replace(_device(table, layout, cuffless, claims.over(exported.claims)), corrections=exported.corrections)
    about = replace(
        _about(table),
        study=settings["title"],
        method=settings["device_name"] or DEVICE_UNDER_TEST,
        simulated=settings["simulated"],
    )
    return build_report(study, device, about)


def _device(table: StudyTable, layout: Layout, cuffless: bool | None, claims: Claims) -> MethodRecord:
    if not layout.device_readings:
        raise InputError(
            f"{table.name}, column device_sbp: there are no device readings to validate; "
            "for recordings, use import_study and then evaluate",
            *table.warnings,
        )
    if not any(session.references for session in layout.study.sessions):
        raise InputError(
            f"{table.name}: there are no references; give ref_sbp, or obs1_sbp and obs2_sbp", *table.warnings
        )
    windows = {
        key: Window(use.name.path, use.window_s[0])
        for key, uses in layout.recordings.items()
        for use in uses
        if use.window_s
    }
    return MethodRecord(layout.device_readings, cuffless, claims, windows=windows)


def _about(table: StudyTable) -> About:
    return About(
        study=PurePath(table.name).name,
        method=DEVICE_UNDER_TEST,
        warnings=table.warnings,
        hash_covers="The data's SHA-256 is that of the table's file.",
        provenance={"software_version": __version__, "data_sha256": hashlib.sha256(table.content).hexdigest()},
    )
