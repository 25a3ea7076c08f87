"""The report as a PDF. Typst gets a fixed template and JSON, so no text is ever read as markup."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.resources import files
from math import ceil, floor, log10
from typing import Any

import numpy as np
import typst

from studies.models import Signature
from studies.reports.content import wording
from studies.reports.content.by_test import opening
from studies.reports.content.cautions import cautions
from studies.reports.content.document import Block, Figure, FlowChart, Paragraph
from studies.reports.content.plot import Axis, Plot
from studies.reports.content.sections import sections
from studies.reports.content.trial_record import cover
from studies.reports.render.pdf_fonts import font_notice, installed_fonts
from studies.reports.render.signing import signature_lines
from studies.reports.report import SIMULATED_NOTICE, STANDARD, Report

_MOST_TICKS = 8


def report_pdf(report: Report, signatures: Sequence[Signature] = (), audit_sha256: str = "") -> bytes:
    about, by_test = report.about, opening(report)
    data = {
        "study": about.study,
        "method": about.method,
        "cover": cover(report.ledger.study),
        "summary": f"{STANDARD}; {report.protocol.name} protocol. {wording.flow(report)}",
        "simulated": SIMULATED_NOTICE * about.simulated,
        "version": str(about.provenance.get("software_version", "")),
        "data_sha256": str(about.provenance.get("data_sha256", "")),
        "opening": by_test and {"sentence": by_test.sentence, "table": _block(by_test.table)},
        "findings": [
            {"state": each.state, "headline": each.starred_headline, "details": each.details}
            for each in wording.findings(report)
        ],
        "cautions": cautions(report),
        "signatures": signature_lines(signatures, audit_sha256),
        "sections": [{"title": each.title, "blocks": [*map(_block, each.blocks)]} for each in sections(report)],
    }
    return typeset("studies.reports.render", "pdf/report.typ", data)


def typeset(home: str, template: str, data: dict[str, Any]) -> bytes:
    """Every PDF is made here. The template lies in the package `home`, and finds its data in `sys.inputs.report`."""
    data["font_notice"] = font_notice(json.dumps(data, ensure_ascii=False))
    return typst.compile(
        str(files(home) / template),
        font_paths=installed_fonts(),
        sys_inputs={"report": json.dumps(data, allow_nan=False)},
    )


def _block(block: Block) -> dict[str, Any]:
    if isinstance(block, Paragraph):
        return {"kind": block.kind, "text": block.text}
    if isinstance(block, Figure):
        return {"kind": block.kind, "title": block.title, "caption": block.caption, "plots": [*map(_plot, block.plots)]}
    if isinstance(block, FlowChart):
        return {"kind": block.kind, **asdict(block)}
    values = {name: getattr(block, name) for name in ("kind", "title", "header", "rows", "notes", "has_results")}
    return values | {"figures": [*map(block.holds_figures, range(len(block.header)))]}


def _plot(plot: Plot) -> dict[str, Any]:
    """Places run from 0 to 1, from the bottom left."""

    def box(x: Sequence[float], y: Sequence[float]) -> list[float]:
        return [*map(plot.x.place, x), *map(plot.y.place, y)]

    markers, bars = plot.markers(), plot.bars
    columns = (plot.x.place(markers.x), plot.y.place(markers.y), markers.sizes, markers.beyond) if markers else ()
    return {
        "title": plot.title,
        "x": _axis(plot.x),
        "y": _axis(plot.y),
        "markers": np.transpose(columns).round(4).tolist(),
        "bars": [box((x, x + bars.width), (0, y)) for x, y in zip(bars.x.tolist(), bars.y.tolist(), strict=True)]
        if bars
        else [],
        "means": [
            {
                "name": each.name,
                "colour": each.colour,
                "is_open": each.is_open,
                "places": [
                    box([place + each.shift], (y - (sd or 0), y, y + (sd or 0)))
                    for place, (y, sd) in enumerate(zip(each.y, each.sd, strict=True))
                ],
            }
            for each in plot.means
        ],
        "shades": [{"box": box(each.x, each.y), "colour": each.colour} for each in plot.shades],
        "lines": [{"box": box(each.x, each.y), "colour": each.colour, "dash": each.dash} for each in plot.lines],
        "labels": [
            {
                "text": each.label,
                "x": plot.x.place(each.x[1]),
                "y": height,
                "side": each.label_side if each.is_upright else "end",
            }
            for each, height in plot.labels()
        ],
    }


def _axis(axis: Axis) -> dict[str, Any]:
    ticks: list[tuple[float, str]] = list(enumerate(axis.labels))
    if not ticks:
        least = max((axis.high - axis.low) / _MOST_TICKS, 1)
        step = next(size for each in (1, 2, 5, 10) if (size := each * 10 ** floor(log10(least))) >= least)
        ticks = [
            (step * each, f"{step * each:,}".replace("-", "−"))
            for each in range(ceil(axis.low / step), floor(axis.high / step) + 1)
        ]
    return {"title": axis.title, "ticks": [(axis.place(value), label) for value, label in ticks]}
