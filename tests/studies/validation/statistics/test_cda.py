import json

import numpy as np
import pytest
from django.core.management import CommandError
from pytest import approx
from scipy import stats

from studies.boards.published import read_published
from studies.validation.statistics.cda import credence, mean_and_sd_from_range

HEADER = "pressure,subjects,mean_error,sd_error,bp_mean,bp_sd,bp_min,bp_max"
# Yu and Lowe (2026), Table 3: the summary, then PTE and CDA.
PUBLISHED = {
    "SBP,27,0.37,5.21,115.19,4.87,,": (0.84, 0.26),
    "DBP,79,-3.8,5.8,80,13,,": (0.78, 0.07),
    "DBP,32,1.03,5.15,,,51,93": (0.93, 0.83),
    "SBP,10,1.04,6.88,136,14,,": (0.78, 0.09),
    "SBP,13,0.39,4.55,126.3,14.6,,": (0.95, 0.77),
    "SBP,17,2.64,1.82,,,90.75,130.05": (0.97, 0.89),
    "DBP,83,3.8,1.96,85,12,,": (0.92, 0.98),
}


def test_published_rows(command, tmp_path):
    (path := tmp_path / "studies.csv").write_text("\n".join([HEADER, *PUBLISHED]))
    results = [json.loads(line) for line in command("cda", "--table", path, "--json").splitlines()]
    assert [each["pte"] for each in results] == approx([pte for pte, _ in PUBLISHED.values()], abs=0.011)
    assert [each["cda"] for each in results] == approx([cda for _, cda in PUBLISHED.values()], abs=0.022)


@pytest.mark.parametrize(("correlation", "expected"), [(0, (0.8713, 0.5215)), (-0.5, (0.7226, 0.0063))])
def test_errors_that_follow_the_pressure_lower_both(correlation, expected):
    result = credence("sbp", subjects=40, mean_error=0.5, sd_error=6, bp_mean=118, bp_sd=9, correlation=correlation)
    assert (result.pte, result.cda) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("subjects", "sd"), [(15, 60 / 12**0.5), (16, 15), (70, 15), (71, 10)])
def test_sd_from_a_range(subjects, sd):
    assert mean_and_sd_from_range(100, 160, subjects) == approx((130, sd))


def test_a_perfect_device():
    result = credence("sbp", subjects=20, mean_error=0, sd_error=0, bp_mean=130, bp_sd=15)
    assert (result.pte, result.cda) == approx((1, 1))


def test_flags(command):
    flags = "--pressure sbp --subjects 27 --mean-error 0.37 --sd-error 5.21 --bp-mean 115.19 --bp-sd 4.87"
    assert command("cda", *flags.split()).startswith("PTE 0.839, CDA 0.247")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("sbp,1,0,5,120,10,,", "row 2: subjects is 1"),
        ("sbp,20.5,0,5,120,10,,", "whole number"),
        ("sbp,20,0,-5,120,10,,", "sd_error is -5"),
        ("sbp,20,0,5,120,0,,", "bp_sd is 0"),
        ("sbp,20,0,5,120,,,", "bp_mean with bp_sd"),
        ("sbp,20,0,5,,,140,100", "must be above bp_min"),
        ("map,20,0,5,120,10,,", "row 2, column pressure"),
    ],
)
def test_bad_summary_names_its_cause(command, tmp_path, row, cause):
    (path := tmp_path / "studies.csv").write_text(f"{HEADER}\n{row}")
    with pytest.raises(CommandError, match=cause):
        command("cda", "--table", path)


SUMMARY = ("cda", "--json", "--pressure", "sbp", "--subjects", 40, "--bp-mean", 118, "--bp-sd", 9, "--mean-error", 0.5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (("--rmse", (6**2 + 0.5**2) ** 0.5), (0.8713, 0.5215)),
        (("--mad", stats.foldnorm.mean(0.5 / 6, scale=6)), (0.8713, 0.5215)),
        (("--sd-error", 6, "--mad", 1, "--correlation", -0.5), (0.7226, 0.0063)),
    ],
)
def test_an_rmse_or_a_mad_stands_in_for_the_sd_and_a_correlation_counts(command, given, expected):
    assert tuple(json.loads(command(*SUMMARY, *given)).values()) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (("--rmse", 0.4), "cannot be less than"),
        (("--mad", "nan"), "must be a pressure"),
        (("--sd-error", 6, "--correlation", 1.2), "from -1 to 1"),
    ],
)
def test_a_spread_or_a_correlation_that_cannot_be_is_refused(command, given, message):
    with pytest.raises(CommandError, match=message):
        command(*SUMMARY, *given)


def test_an_rmse_alone_gives_the_best_case_and_a_bias_within_it_gives_the_reviews_figures(command):
    row = ("cda", "--json", "--pressure", "sbp", "--subjects", 21, "--rmse", 4.75, "--bp-min", 80, "--bp-max", 140)
    results = [json.loads(command(*row, "--mean-error", bias)) for bias in (0, 1, 2, 3, 4)]
    assert json.loads(command(*row)) == results[0] == max(results, key=lambda each: each["cda"])
    assert results[3] == pytest.approx({"pte": 0.91, "cda": 0.58}, abs=0.011)  # Yu and Lowe's Table 3, study 69


def test_a_table_mixes_spreads_and_warns_of_what_it_assumes():
    rows = ["pressure,subjects,mean_error,sd_error,MAE,correlation,bp_mean,bp_sd", "sbp,40,0,6,4.1 or so,,118,9"]
    rows += [f"sbp,40,,,{6 * (2 / np.pi) ** 0.5},,118,9", "sbp,40,0,6,,0.9,118,9"]
    studies, warnings = read_published("a.csv", "\n".join(rows).encode())
    assert studies[0].credence.pte == pytest.approx(studies[1].credence.pte)
    assert [each[:20] for each in warnings] == ["row 3: without a mea", "row 4: correlation i"]
