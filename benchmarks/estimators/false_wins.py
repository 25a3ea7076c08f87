"""How often a method that knows nothing but the heart rate is said to beat the baselines, in simulated studies.

python -m benchmarks.estimators.false_wins [--studies N]
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from estimation.estimators.cases import Signals, feature_row
from estimation.estimators.evaluation import evaluate
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from studies.formats.tables.layout import lay_out
from studies.formats.tables.study_table import parse_study_table
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.rows import BaselineOutcomes, MethodRecord
from studies.validation.standards.assessment import Assessment
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES
from studies.validation.statistics.baselines.hindsight import HINDSIGHT
from studies.validation.statistics.comparison import AgainstBaseline

_UNDER_LOAD = 6
_LAWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "logarithmic": lambda rate: 50 * np.log(rate / 70),
    "straight": lambda rate: 0.6 * (rate - 70),
    "rising": lambda rate: 0.006 * (rate - 60) ** 2,
}


@dataclass(frozen=True, slots=True)
class Design:
    subjects: int
    law: str
    calibrations: int = 1
    slope_sd: float = 0  # between subjects, as a share of the slope
    noise_ms: float = 0  # of the pulse's timings, which are otherwise functions of the rate


DESIGNS = (
    Design(13, "logarithmic"),
    Design(13, "straight", 3, 0.3, noise_ms=3),
    Design(20, "rising"),
    Design(35, "straight", noise_ms=3),
    Design(85, "rising"),
    Design(35, "rising", 3, 0.3),
)


def _readings(design: Design, random: np.random.Generator) -> Iterator[tuple[str, dict[str, float]]]:
    """Each row of the table, with its features. The device has the true law, and its calibration's noise."""
    for subject in range(design.subjects):
        rises = np.append(random.normal(0, 4, design.calibrations), random.uniform(0, 80, _UNDER_LOAD))
        rates, is_calibration = random.normal(70, 6) + rises, np.arange(len(rises)) < design.calibrations
        usual = _LAWS[design.law](rates)
        sbps = random.normal(120, 12) + usual * random.normal(1, design.slope_sd) + random.normal(0, 4, len(rates))
        shown = usual + (sbps - usual)[is_calibration].mean()
        for rate, sbp, device, calibrates in zip(rates, sbps, shown, is_calibration, strict=True):
            features = {
                "hr_bpm": rate,
                "pat_upstroke_ms": 330 - rate + random.normal(0, design.noise_ms),
                "ppg_width_50_ms": 400 - 1.5 * rate + random.normal(0, design.noise_ms),
                "ppg_k_value": random.uniform(0.3, 0.5),
            }
            yield f"{subject},{'calibration' if calibrates else ''},{sbp:.1f},{device:.1f}", features


def results(design: Design, random: np.random.Generator) -> dict[str, AgainstBaseline]:
    lines, features = zip(*_readings(design, random), strict=True)
    content = "\n".join(["subject,role,ref_sbp,device_sbp", *lines]).encode()
    layout = lay_out(parse_study_table("study.csv", content, None))
    material = Material(layout.study, {key: Signals(feature_row(each)) for key, each in enumerate(features, 1)})
    run = evaluate(material, look_up("change"), baselines=PLAIN_BASELINES)
    baselines = [BaselineOutcomes(each.name, each.title, outcomes) for each, outcomes in run.baselines.items()]
    baselines.append(BaselineOutcomes(HINDSIGHT, "", run.hindsight))
    device = MethodRecord(
        layout.device_readings, rates_bpm={key: each["hr_bpm"] for key, each in enumerate(features, 1)}
    )
    methods = {"change": MethodRecord(run.outcomes, is_run=True, baselines=baselines), "device": device}
    ledgers = {name: ledger_of(layout.study, each, material.slots) for name, each in methods.items()}
    return {name: Assessment(ledger).against_best_baseline[0] for name, ledger in ledgers.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200, help="of each design")
    studies = parser.parse_args().studies
    print("In brackets: without the curve in hindsight.\n")
    print("| Subjects | Law | Calibration readings | SD of slopes | `change`, % | Device, % |\n" + "|---" * 6 + "|")
    for number, design in enumerate(DESIGNS):
        random, counts = np.random.default_rng(number), Counter[str]()
        for _ in range(studies):
            for name, result in results(design, random).items():
                counts[name] += bool(result.is_better)
                counts[name + " before"] += result.difference.is_better
        shares = " | ".join(
            f"{100 * counts[name] / studies:.1f} ({100 * counts[name + ' before'] / studies:.1f})"
            for name in ("change", "device")
        )
        print(
            f"| {design.subjects} | {design.law} | {design.calibrations} | {design.slope_sd:.0%} | {shares} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
