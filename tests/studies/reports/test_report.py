import json
import re

import plotly.graph_objects as go
import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from studies.reports.render.as_html import report_html
from studies.reports.render.as_json import report_json
from studies.reports.render.as_text import report_text
from studies.validation.statistics.comparison import mae_difference
from tests.helpers import report, values
from tests.studies.validation.studies import plotly_specs

HEADER = "subject,ref_sbp,ref_dbp,device_sbp,device_dbp"
FIGURES = ("mean_error", "sd_error", "subject_sd", "mae", "loa_lower", "loa_upper", "pte", "cda")


@pytest.mark.parametrize(
    ("file", "pressure", "pairs", "figures", "criteria"),
    [
        ("two-observers-85", "sbp", 248, (15.573, 20.258, 18.717, 17.710, -24.256, 55.401, 0.258, 0), (False, False)),
        ("two-devices-384", "sbp", 768, (-2.174, 8.283, 6.167, 5.232, -18.411, 14.062, 0.744, 0), (False, True)),
        ("two-devices-384", "dbp", 768, (0.493, 4.887, 3.886, 3.668, -9.087, 10.074, 0.950, 1), (True, True)),
    ],
)
def test_real_studies_give_the_independently_computed_figures(
    command, real_data, file, pressure, pairs, figures, criteria
):
    result = json.loads(command("validate", real_data / f"agreement/{file}.csv", "--json"))
    assert result["pairs"] == pairs
    assert [result[pressure][name] for name in FIGURES] == approx(figures, abs=0.00051)
    assert (result[pressure]["criterion_1"], result[pressure]["criterion_2"]) == criteria


def test_real_exclusions_and_quotas(command, real_data):
    observers = json.loads(command("validate", real_data / "agreement/two-observers-85.csv", "--json"))
    assert (len(observers["excluded"]), observers["dbp"]) == (7, None)
    text = command("validate", real_data / "agreement/two-devices-384.csv")
    for share in ("4.95", "1.17", "4.69"):
        assert re.search(rf"not met +\d+ of 768 \({share} %\)", text)


def test_sbp_alone_never_meets_the_criteria():
    result = report("subject,ref_sbp,device_sbp", "1,120,121", "2,130,130")
    assert result.accuracy_met is None
    assert "ONLY PARTLY ASSESSED" in report_text(result)


def test_one_pair_is_not_assessed():
    sbp = values(HEADER, "1,120,80,122,81")["sbp"]
    assert sbp["mean_error"] == 2
    assert {sbp[name] for name in ("sd_error", "loa_lower", "pte", "criterion_1", "criterion_2")} == {None}


def test_identical_errors_give_figures():
    sbp = values(HEADER, *(f"{n // 2},{110 + n}.1,80,{112 + n}.2,82" for n in range(20)))["sbp"]
    assert [sbp[name] for name in ("sd_error", "loa_lower", "loa_upper")] == approx([0, 2.1, 2.1], abs=1e-9)
    assert sbp["pte"] > 0.9


@given(
    st.lists(
        st.tuples(st.integers(1, 3), st.sampled_from([120, 121, 180]), st.sampled_from([120, 130, 300])),
        min_size=1,
        max_size=5,
    )
)
def test_no_small_study_gives_nan_or_a_crash(rows):
    result = report("subject,obs1_sbp,obs2_sbp,device_sbp", *(f"{s},{first},121,{device}" for s, first, device in rows))
    figures = plotly_specs(result)
    output = report_json(result) + report_text(result) + json.dumps(figures, allow_nan=False)
    assert not re.search(r"\b(nan|NaN|inf|None)\b", output)


def test_figures_are_valid_plotly_with_a_point_for_each_pair():
    result = report(HEADER, "1,120,80,124,79", "2,140,90,138,93")
    figures = {id: go.Figure(spec) for id, spec in plotly_specs(result).items()}
    assert len(figures) == 8
    points = figures["bland-altman-sbp"].data[0]
    assert (points.x, points.y) == ((122, 139), (4, -2))
    assert figures["error-by-reference-dbp"].data[0].x == (80, 90)


def test_markup_in_a_subjects_code_stays_text():
    html = report_html(report(HEADER, "</script><img src=x>,120,80,122,81", "2,130,80,131,82"))
    assert "<img src=x>" not in html
    assert "&lt;/script&gt;&lt;img src=x&gt;" in html


def test_the_report_never_claims_validation():
    text = report_text(report(HEADER, "1,120,80,122,81", "2,130,80,131,82"))
    assert "ACCURACY CRITERIA MET" in text
    assert "STUDY-DESIGN REQUIREMENTS NOT MET" in text
    assert not re.search("validated|compliant", text, re.IGNORECASE)


def test_a_table_without_device_readings_is_refused(command, tmp_path):
    (path := tmp_path / "t.csv").write_text("subject,ref_sbp,device_spb\n1,120,121")
    with pytest.raises(CommandError, match=r"(?s)no device readings.*did you mean device_sbp"):
        command("validate", path)


def test_a_method_is_better_only_beyond_chance():
    steady = mae_difference([1, -2] * 10, [-5, 4] * 10, subjects=range(20))
    assert (steady.mmhg, steady.is_better) == (-3, True)
    assert not mae_difference([0, 9] * 10, [10, 0] * 10, subjects=range(20)).is_better
    assert mae_difference([1] * 6, [9] * 6, subjects=range(6)).interval is None
