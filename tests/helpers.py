"""Small studies for tests, built through the same readers and actions as users' studies."""

from pathlib import Path

import numpy as np

from bpvalidate.demo.signals import simulate_signals
from studies.actions.audit import COMMAND_LINE
from studies.actions.imports import import_table
from studies.actions.studies import NewStudy
from studies.formats.tables.study_table import parse_study_table
from studies.formats.waveforms.waveform import Channel, Waveform
from studies.reports.of_table import report_of_table
from studies.reports.render.as_json import report_values
from studies.trail.verification import verify_study

ROOT = Path(__file__).parents[1]
STEP_HEADER = "subject,step,obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp,device_sbp,device_dbp"


def table(*lines, protocol=None):
    return parse_study_table("table.csv", "\n".join(lines).encode(), protocol)


def report(*lines, protocol=None):
    return report_of_table(table(*lines, protocol=protocol))


def values(*lines, protocol=None):
    return report_values(report(*lines, protocol=protocol))


def requirements(*lines, protocol=None):
    return {each["id"]: each["met"] for each in values(*lines, protocol=protocol)["requirements"]}


def visit(subject, references, tests=((120, 80),) * 3):
    """Rows R1, T1, R2 ... for observers who agree exactly."""
    rows = []
    for step, (sbp, dbp) in enumerate(references, 1):
        rows.append(f"{subject},R{step},{sbp},{dbp},{sbp},{dbp},,")
        if step <= len(tests):
            rows.append(f"{subject},T{step},,,,,{tests[step - 1][0]},{tests[step - 1][1]}")
    return rows


def store(*lines, slug="trial", into=None, recordings=None, protocol=None, **options):
    target = into or NewStudy(slug, options.pop("title", "Trial"), **options)
    source = (recordings or {}).__getitem__
    return import_table(table(*lines, protocol=protocol), source, into=target, by=COMMAND_LINE).study


def signals(seed=0, pat_ms=240, **options):
    return simulate_signals(np.random.default_rng(seed), pat_ms=pat_ms, **options)


def waveform(rate_hz, **samples_by_kind):
    return Waveform(tuple(Channel(kind.upper(), kind, rate_hz, each) for kind, each in samples_by_kind.items()))


def study_with_recordings(subjects=3, pairs=4, first_subject=0, **options):
    """Pressure rises as pulse arrival time falls."""
    rows, recordings = [], {}
    for subject in range(first_subject, first_subject + subjects):
        for pair in range(pairs):
            name = f"s{subject}-{pair}.csv"
            recordings[name] = signals(
                seed=10 * subject + pair, pat_ms=260 - 10 * subject - 5 * pair, duration_s=8
            ).as_csv()
            sbp = 110 + 10 * subject + 4 * pair
            rows.append(f"S{subject},{30 + subject},{sbp},{sbp - 40},{sbp + pair},{sbp - 41},{name}")
    header = "subject,age,ref_sbp,ref_dbp,device_sbp,device_dbp,recording"
    return store(header, *rows, recordings=recordings, **options)


def assert_intact(study):
    assert verify_study(study) == []
