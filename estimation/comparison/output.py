"""A comparison as JSON values, as text and as figures."""

from dataclasses import asdict
from typing import Any

from estimation.comparison.of_study import Comparison, Recalibration
from estimation.estimators.comparison.ranking import Ranking, Row
from estimation.runs import plots
from studies.reports.content.phrases import counted, figure
from studies.reports.content.plot import BLUE, RUST


def comparison_values(comparison: Comparison) -> dict[str, Any]:
    ranking = comparison.ranking
    tables = {
        table.pressure: {"methods": list(map(_row, table.rows)), "kruskal_wallis": table.tests and asdict(table.tests)}
        for table in ranking.tables
    }
    return {
        "simulated": comparison.study.simulated,
        "subjects": ranking.subjects,
        "pairs": ranking.pairs,
        "pairs_in_study": ranking.paired,
        "pairs_held_back": ranking.held_back,
        "warnings": comparison.warnings,
        "findings": {table.pressure: table.finding for table in ranking.tables},
        "sbp": tables.get("sbp"),
        "dbp": tables.get("dbp"),
        "unranked": [
            {"title": each.entrant.title, "coverage": each.coverage, "reason": each.reason} for each in ranking.unranked
        ],
        "stale": [run.title for run in comparison.stale],
        "unavailable": list(map(asdict, comparison.unavailable)),
        "recalibrations": [
            {
                "title": each.run.title,
                "updates": each.drift.updates,
                "median_minutes_between": each.drift.median_gap_min,
                "with_against_without": list(map(asdict, each.drift.gains)),
            }
            for each in comparison.recalibrations
        ],
        "arm_against_wrist": [
            {"arm": each.arm.title, "wrist": each.wrist.title, "results": list(map(asdict, each.gains))}
            for each in comparison.arm_against_wrist
        ],
    }


def comparison_text(comparison: Comparison) -> str:
    ranking = comparison.ranking
    lines = ["Simulated data: not evidence of accuracy."] * comparison.study.simulated
    lines.append(f"Ranked on the same {counted(ranking.pairs, 'pair')} of {counted(ranking.subjects, 'subject')}.")
    if lost := pairs_lost(ranking):
        lines.append(lost)
    lines += [f"{table.pressure.upper()}: {table.finding}" for table in ranking.tables]
    lines += [f"Warning: {each}" for each in comparison.warnings]
    for table in ranking.tables:
        lines += ["", f"{table.pressure.upper():<9}{'ME':>9}{'SD':>9}{'MAE':>9}"]
        for row in table.rows:
            errors = "".join(
                f"{figure(each):>9}" for each in (row.accuracy.mean_error, row.accuracy.sd_error, row.accuracy.mae)
            )
            coverage = "" if row.coverage is None else f"{row.coverage:.0%}"
            line = f"{coverage:<9}{errors}  {row.entrant.title}: {row.verdict.lower()}"
            if row.entrant.ill_conditioned:
                line += f" (calibration ill-conditioned for {counted(row.entrant.ill_conditioned, 'subject')})"
            lines.append(line)
    left_out = [
        *(
            f"Not ranked: {each.entrant.title} ({each.coverage:.0%} coverage): {each.reason}"
            for each in ranking.unranked
        ),
        *(f"Stale: {run.title}" for run in comparison.stale),
        *(f"Unavailable: {each.title}: {each.reason}" for each in comparison.unavailable),
    ]
    return "\n".join([*lines, "", "The first column is coverage; errors are in mmHg.", *left_out])


def pairs_lost(ranking: Ranking) -> str:
    """Empty where every pair of the study is ranked."""
    if not ranking.tables or ranking.pairs == ranking.paired:
        return ""
    missing = ranking.paired - ranking.pairs - ranking.held_back
    return (
        f"The study has {counted(ranking.paired, 'pair')}: {ranking.held_back} held back or not scored by design, "
        f"and {missing} without a value from some ranked method."
    )


def drift_figures(recalibration: Recalibration, *, simulated: bool) -> list[dict[str, Any]]:
    """Plotly specifications, one for each pressure."""
    drift, figures = recalibration.drift, []
    across = "Minutes since the first calibration" if drift.has_clock else "Scored measurement of the subject"
    for gain in drift.gains:
        steps = drift.over_time(gain.pressure)
        at = [step.at for step in steps]
        traces = [
            plots.line("Without recalibration", at, [step.without for step in steps], RUST, "dash"),
            plots.line("Recalibrated", at, [step.recalibrated for step in steps], BLUE),
        ]
        spec = plots.figure(gain.pressure.upper(), across, "MAE, mmHg", traces, simulated=simulated)
        spec["layout"]["yaxis"]["rangemode"] = "tozero"
        figures.append(spec)
    return figures


def _row(row: Row) -> dict[str, Any]:
    difference = row.difference
    return {
        "title": row.entrant.title,
        "baseline": row.entrant.is_baseline,
        "report": None if row.entrant.is_baseline else row.entrant.key,
        "coverage": row.coverage,
        **row.figures,
        "verdict": row.verdict,
        "ill_conditioned_subjects": row.entrant.ill_conditioned,
        "best_baseline": row.rival or None,
        "mae_difference": difference and difference.mmhg,
        "mae_difference_interval": difference and difference.interval,
    }
