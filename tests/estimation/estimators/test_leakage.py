"""Each test has a control, which shows that it would notice."""

import numpy as np
import pytest

from estimation.estimators.learned.learners import LEARNERS
from estimation.estimators.registry import look_up
from estimation.signals.analysis import Analysis
from studies.validation.protocol.records import Pressure
from tests.estimation.estimators.studies import baseline, cohort, mae, run
from tests.helpers import signals, waveform

LEARNED = [each.name for each in LEARNERS]
RECIPES = [
    *(
        (name, how, {})
        for name in ("dmk-bh", "yu-lowe-1", "yu-lowe-16", "ridge", "change")
        for how in look_up(name).estimator.calibrations
    ),
    *(
        (name, how, {"recalibrate": rule, option: 0.01})
        for name, how in (
            ("dmk-bh", "optp"),
            ("dmk-bh", "aptp"),
            ("yu-lowe-1", "least-squares"),
            ("yu-lowe-1", "blend"),
            ("change", "least-squares"),
        )
        for rule, option in (("threshold", "threshold_mmhg"), ("interval", "interval_min"))
    ),
]


@pytest.mark.parametrize("protocol", ["paired", "bracketed"])
@pytest.mark.parametrize(("estimator", "calibration", "settings"), RECIPES)
def test_changing_a_scored_reference_never_changes_its_own_estimate(estimator, calibration, settings, protocol):
    random = np.random.default_rng(0)
    sbps, index = random.normal(130, 8, (4, 11)).round(), random.uniform(4, 6, (4, 11))
    features = [{"pat_upstroke_ms": t, "hr_bpm": hr} for t, hr in random.normal((250, 70), 8, (40, 2))]

    def estimates(change):
        """Subject 0's reference 7 counts for pair 7 and, where references and tests take turns, for pair 6."""
        lines = [f"subject,time,ref_sbp,ref_dbp,covariate_volume_index{',step' * (protocol != 'paired')}"]
        for (subject, step), sbp in np.ndenumerate(sbps[:, : 10 if protocol == "paired" else 11]):
            sbp, start = sbp + change * ((subject, step) == (0, 6)), f"{subject},2026-01-05 10:{step:02}"
            if protocol == "paired":
                lines.append(f"{start},{sbp},{sbp - 45},{index[subject, step]}")
            else:
                lines.append(f"{start},{sbp},{sbp - 45},,R{step + 1}")
                lines += [f"{start},,,{index[subject, step]},T{step + 1}"] * (step < 10)
        evaluation = run(lines, features, estimator, calibration, protocol=protocol, **settings)
        return [evaluation.outcomes, *evaluation.baselines.values()]

    before, after = estimates(0), estimates(40)
    assert isinstance(before[0][7], Pressure)
    for key in (7,) if protocol == "paired" else (6, 7):
        assert [each[key] for each in before] == [each[key] for each in after]
    if settings:
        assert before[0][8] != after[0][8]  # it is learned from, but only afterwards
    else:
        assert [before[0][key] for key in range(1, 11)] == [after[0][key] for key in range(1, 11)]
        assert before[1] != after[1]  # it does reach the other subjects' training mean


def subjects_with_a_signature(seed, subjects=60, each=3):
    """A subject's features barely vary, so a model that met the subject in training would recall the pressure."""
    random = np.random.default_rng(seed)
    values = np.repeat(random.normal(size=(subjects, 4)), each, axis=0) + random.normal(0, 0.01, (subjects * each, 4))
    names = ("pat_upstroke_ms", "hr_bpm", "ppg_lasi_ms", "ppg_k_value")
    features = [dict(zip(names, 250 + 20 * row, strict=True)) for row in values]
    return features, 130 - 12 * values[:, 0], random


@pytest.mark.parametrize("estimator", [*LEARNED, "yu-lowe-1"])
def test_with_references_shuffled_between_subjects_no_model_beats_the_mean(estimator):
    features, sbps, random = subjects_with_a_signature(1)
    shuffled = random.permutation(sbps.reshape(-1, 3)).ravel()
    ratios = []
    for each in (sbps, shuffled):
        lines = ["subject,ref_sbp", *(f"{at // 3},{sbp:.3f}" for at, sbp in enumerate(each))]
        evaluation = run(lines, features, estimator, "none")
        ratios.append(mae(evaluation.outcomes, each) / mae(baseline(evaluation, "training-mean"), each))
    assert ratios[0] < 0.6 and ratios[1] > 0.95


@pytest.mark.parametrize(
    ("estimator", "calibration", "settings"),
    [
        *((name, "none", {}) for name in LEARNED),
        ("ridge", "none", {"trials": 3}),
        ("ridge", "blend", {}),
        ("change", "least-squares", {}),
        *(("dmk-bh", how, {}) for how in ("optp", "aptp", "least-squares")),
        *(("yu-lowe-1", how, {}) for how in ("aptp", "least-squares", "blend")),
        ("dmk-bh", "optp", {"recalibrate": "threshold"}),
    ],
)
def test_with_noise_for_features_no_model_beats_its_baseline(estimator, calibration, settings):
    features, _, random = subjects_with_a_signature(2, subjects=240, each=1)
    ages = np.repeat(random.integers(20, 80, 40), 6)
    sbps = 100 + 0.6 * ages + np.repeat(random.normal(0, 8, 40), 6) + random.normal(0, 3, 240)
    lines = [f"{line},{age}" for line, age in zip(cohort(sbps, each=6), ["age", *ages], strict=True)]
    if calibration == "none":  # SBP alone halves the time
        lines = [",".join(line.split(",")[at] for at in (0, 3, 5)) for line in lines]
    evaluation = run(lines, features, estimator, calibration, **settings)
    rival = baseline(evaluation, "demographics" if calibration == "none" else "carried-forward")
    assert mae(evaluation.outcomes, sbps) > 0.95 * mae(rival, sbps)
    assert mae(rival, sbps) < 0.8 * mae(baseline(evaluation, "training-mean"), sbps)


@pytest.mark.parametrize("is_noise", [True, False])
def test_with_noise_for_waveforms_no_model_beats_its_baseline(is_noise):
    """White noise gives no features, so the noise here is pulses whose timing has nothing to do with pressure."""
    random = np.random.default_rng(4)
    sbps = np.repeat(random.normal(130, 12, 20), 6) + random.normal(0, 7, 120)
    known = [
        signals(at, random.uniform(200, 280) if is_noise else 370 - sbp, duration_s=5) for at, sbp in enumerate(sbps)
    ]
    features = [Analysis(waveform(125, ecg=each.ecg, ppg=each.ppg)).summarise().features for each in known]
    assert not Analysis(waveform(125, ecg=random.normal(size=2500), ppg=random.normal(size=2500))).summarise().usable
    for estimator, calibration, rival in (
        ("ridge", "none", "training-mean"),
        ("yu-lowe-1", "least-squares", "carried-forward"),
    ):
        evaluation = run(cohort(sbps, each=6), features, estimator, calibration)
        assert (mae(evaluation.outcomes, sbps) > 0.9 * mae(baseline(evaluation, rival), sbps)) == is_noise
