import json

import pytest
from django.core.management import CommandError
from pytest import approx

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
