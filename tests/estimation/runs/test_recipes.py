"""The commands of docs/papers.md, on simulated recordings. They test the code, and say nothing of accuracy."""

import json
import re
import shlex
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from estimation.comparison.of_study import compare
from estimation.estimators.deep.designs import DESIGNS
from estimation.estimators.deep.entries import pytorch_problem
from estimation.estimators.evaluation import evaluate
from estimation.estimators.registry import registry
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES
from tests.helpers import ROOT, signals, store, study_with_recordings
from tests.site import signed_in

START = datetime(2026, 1, 5, 9)
SMALL = [each for setting in ("width=0.02", "epochs=1", "window_s=3") for each in ("--set", setting)]


@pytest.fixture
def follow(db, command, monkeypatch):
    monkeypatch.setitem(evaluate.__kwdefaults__, "baselines", PLAIN_BASELINES)  # the others are slow

    def run(paper):
        block = re.search(rf"## {paper}.*?```sh\n(.*?)```", (ROOT / "docs" / "papers.md").read_text(), re.DOTALL)[1]
        results = []
        for _, *arguments in map(shlex.split, block.splitlines()):
            is_network = bool(DESIGNS.keys() & set(arguments))
            if not (is_network and pytorch_problem()):
                results.append(json.loads(command(*arguments, *(SMALL if is_network else ()), "--json")))
        return results

    return run


def study_of(header, rows):
    """Each row is its cells and its SBP, which falls by 1 mmHg for each ms of arrival time."""
    lines, recordings = [f"{header},ref_sbp,ref_dbp,recording"], {}
    for seed, (cells, sbp) in enumerate(rows):
        recordings[f"{seed}.csv"] = signals(seed, pat_ms=370 - sbp, duration_s=5).as_csv()
        lines.append(f"{cells},{sbp:.0f},{0.6 * sbp:.0f},{seed}.csv")
    return store(*lines, recordings=recordings)


def plots_on(page):
    return [json.loads(each) for each in re.findall(r'data-plot><script type="application/json">(.*?)</script>', page)]


def test_seo(follow, member):
    kinds, sbps = ("arm_cuff", "wrist_cuff"), np.random.default_rng(0).uniform(105, 150, 18).round()
    rows = [(f"<i>,{START + timedelta(minutes=5 * at)},{kinds[at % 2]}", sbp) for at, sbp in enumerate(sbps)]
    study = study_of("subject,time,ref_kind", rows)
    results = follow("Seo")
    assert {each["pairs"] for each in results} == {5}  # the arm readings at 40, 50 ... 80 minutes
    for each in results:
        assert "first 40 minutes" in " ".join(each["notes"])
    assert max(each["sbp"]["mae"] for each in results[:2]) < 3
    assert len(compare(study).arm_against_wrist) == 1
    page = signed_in(member(study, "monitor")).get(f"/studies/trial/runs/{study.runs.earliest('pk').pk}/plots/").text
    over_time, _, arrival, _ = plots_on(page)
    assert (over_time["data"][0]["x"], over_time["data"][0]["y"]) == ([0, 10, 20, 30, 40], sbps[8::2].tolist())
    assert arrival["layout"]["xaxis"]["title"]["text"] == "pat_peak_ms"
    assert np.corrcoef(arrival["data"][1]["x"], arrival["data"][1]["y"])[0, 1] < -0.9 and "<i>" not in page


def test_liu(follow, member):
    rows = [
        (f"S{n},{visit},{START + timedelta(hours=hours)},{30 + 8 * n},{('no', 'yes')[n % 2]}", 110 + 8 * n + visit)
        for n in range(5)
        for visit, hours in enumerate((0, 1, 7 * 24))
    ]
    study = study_of("subject,session,time,age,hypertension", rows)
    blend, free, *_ = follow("Liu")
    assert (blend["pairs"], free["pairs"]) == (5, 15)
    assert "was 0.6 for SBP and 0.6 for DBP" in " ".join(blend["notes"])
    run = study.runs.earliest("pk")
    assert "hypertension" in [each["input"] for each in run.importance]
    response = signed_in(member(study, "monitor")).get(f"/studies/trial/runs/{run.pk}/plots/?subject=S2")
    curve = dict(zip(*(plots_on(response.text)[-1]["data"][0][axis] for axis in "xy"), strict=True))
    assert (curve[0.6], curve[1]) == pytest.approx((blend["sbp"]["mae"], 1.5))  # the first day's mean is 1.5 below
    table = response.context["by_subgroup"][0]
    young = next(row for row in table.rows if row.title == "Age: 35 or under")
    assert (young.pairs, young.maes[1 + table.baselines.index("Calibration reading carried forward")]) == (1, 1.5)


def test_shao(follow):
    roles = [("calibration", 118), ("calibration", 120), ("calibration", 123), ("", 150), ("", 140)]
    study = study_of("subject,role", [(f"S{n},{role}", sbp) for n in range(2) for role, sbp in roles])
    results = follow("Shao")
    assert [each["pairs"] for each in results] == [4] * 4
    assert ["ill-conditioned" in " ".join(each["notes"]) for each in results] == [False, False, False, True]
    [table, _] = compare(study).ranking.tables
    assert table.tests and [row.entrant.ill_conditioned for row in table.rows if "M-M" in row.entrant.title] == [2]


@pytest.mark.skipif(bool(pytorch_problem()), reason="it needs PyTorch")
def test_the_cnn(follow):
    study_with_recordings(subjects=3, pairs=1)
    assert [each["pairs"] for each in follow("The CNN")] == [3] * 3


def test_yu_and_lowe(follow, monkeypatch):
    few = {name: registry().estimators[name] for name in ("yu-lowe-5", "yu-lowe-17")}
    monkeypatch.setattr("estimation.estimators.availability.registry", lambda: replace(registry(), estimators=few))
    study_with_recordings(subjects=2)
    comparison, *rows = follow("Yu and Lowe")
    assert any(each["title"].startswith("Yu & Lowe 5") and each["pte"] for each in comparison["sbp"]["methods"])
    assert [each["pte"] for each in rows] == pytest.approx([0.84, 0.91, 0.91], abs=0.04)
