"""How often the verdicts on tracking and on baselines are wrong, in simulated studies whose truth is known."""

import argparse
from collections import Counter
from itertools import product

import numpy as np

from benchmarks.simulated_trials import DESIGNS, DEVICES, Design, readings_of, simulate_trial
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.pairing import attempts_in
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.claims import Claims
from studies.validation.standards.own.caveats import Scrutiny
from studies.validation.statistics.comparison import mae_difference

SUBJECTS = (10, 35, 85)
NOISES_MMHG = ((3, 2), (6, 4))


def tracking_verdicts(design: Design, subjects: int, noise: tuple[int, int], studies: int) -> Counter[tuple[str, str]]:
    """By device, how many studies gave a plain "follows", and how many "does not follow"."""
    rng, counts = np.random.default_rng([subjects, *noise, DESIGNS.index(design)]), Counter[tuple[str, str]]()
    for _ in range(studies):
        study, truth = simulate_trial(design, subjects, noise, rng)
        slots = attempts_in(study)
        for device in DEVICES:
            method = MethodRecord(readings_of(device, truth, rng), cuffless=True, claims=Claims(calibrated=True))
            scrutiny = Scrutiny(ledger_of(study, method, slots))
            met = scrutiny.judge("tracking").met
            counts[device, "fails"] += met is False
            counts[device, "follows"] += bool(
                met and not scrutiny.gaps("tracking") and not scrutiny.overturning("tracking")
            )
    return counts


def false_wins(pairs_each: list[int], studies: int) -> float:
    """The share of studies in which a method beats a baseline that is exactly as good."""
    rng, subject = np.random.default_rng(len(pairs_each)), np.repeat(np.arange(len(pairs_each)), pairs_each)

    def errors() -> np.ndarray:
        return rng.normal(0, 6, len(pairs_each))[subject] + rng.normal(0, 4, len(subject))

    return sum(mae_difference(errors(), errors(), subject).is_better for _ in range(studies)) / studies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200, help="in each cell")
    parser.add_argument("--designs", type=int, nargs="+", default=range(len(DESIGNS)), help="their numbers, from 0")
    options = parser.parse_args()
    print('Percent of studies with a plain "follows"; for gain 1, then also with "does not follow".\n')
    header = ["Design", "Subjects", "Noise", *DEVICES, "Gain 1 does not follow"]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for number, subjects, noise in product(options.designs, SUBJECTS, NOISES_MMHG):
        counts = tracking_verdicts(DESIGNS[number], subjects, noise, options.studies)
        cells = [*(counts[device, "follows"] for device in DEVICES), counts["Gain 1", "fails"]]
        percents = " | ".join(f"{100 * each / options.studies:g}" for each in cells)
        print(f"| {DESIGNS[number].title} | {subjects} | {noise[0]}/{noise[1]} | {percents} |", flush=True)
    print('\n| Pairs for each subject | False "beats the baseline", % |\n|---|---|')
    for title, pairs_each in {
        "10 subjects, 3 each": [3] * 10,
        "10 subjects, 1 to 10": list(range(1, 11)),
        "10 subjects, one with 100 and the rest 3": [100] + [3] * 9,
        "10 subjects, 1 to 512, doubling": [2**power for power in range(10)],
        "35 subjects, 1 to 35": list(range(1, 36)),
        "85 subjects, 3 each": [3] * 85,
    }.items():
        print(f"| {title} | {100 * false_wins(pairs_each, 20 * options.studies):.1f} |")


if __name__ == "__main__":
    main()
