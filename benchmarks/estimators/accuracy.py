"""The estimators on the public PPG-BP and BIDMC data, as Markdown tables.

python -m benchmarks.estimators.accuracy DATA_FOLDER
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.estimators.installation import bpvalidate, installation
from estimation.estimators.availability import survey
from estimation.estimators.evaluation import evaluate
from estimation.estimators.learned.learners import LEARNERS
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from studies.errors import InputError
from studies.validation.ledger.rows import Pair, fill_in, pairs_in
from studies.validation.statistics.accuracy import accuracy_of_pairs
from studies.validation.statistics.baselines.catalogue import CARRIED_FORWARD

SEEDS = range(5)
_INPUTS: dict[str, dict[str, object]] = {"With demographics": {}, "PPG alone": {"demographics": "no"}}


def _material(slug: str) -> Material:
    from estimation.recordings.stored_signals import load_signals
    from studies.loading import load_study
    from studies.models import Study

    study = Study.objects.get(slug=slug)
    return Material(load_study(study), load_signals(study))


def maes_of(pairs: list[Pair]) -> list[float]:
    pressures = ("sbp", "dbp") if pairs[0].estimate.dbp is not None else ("sbp",)
    return [accuracy_of_pairs(pressure, pairs).mae or 0.0 for pressure in pressures]


def shown(maes: list[list[float]]) -> str:
    return " / ".join(f"{each:.1f}" for each in np.mean(maes, axis=0))


def print_table(corner: str, columns: list[str], rows: dict[str, dict[str, str]]) -> None:
    print(f"\n| {corner} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name, cells in rows.items():
        print(f"| `{name}` | {' | '.join(cells.get(column, '') for column in columns)} |")


def ppg_bp() -> None:
    """Runs inside the installation."""
    material, subjects = _material("ppg-bp"), set()
    maes: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for name, column, seed in ((each.name, column, seed) for each in LEARNERS for column in _INPUTS for seed in SEEDS):
        result = evaluate(material, look_up(name, "none", _INPUTS[column], seed))
        scored = pairs_in(fill_in(material.slots, result.outcomes))
        subjects.add(len({pair.slot.subject for pair in scored}))
        maes[name][column].append(maes_of(scored))
        for baseline, outcomes in result.baselines.items():
            if (
                name == LEARNERS[-1].name
                and not _INPUTS[column]
                and (pairs := pairs_in(fill_in(material.slots, outcomes)))
            ):
                maes[baseline.name][column].append(maes_of(pairs))
    rows = {name: {column: shown(each) for column, each in own.items()} for name, own in maes.items()}
    print_table(f"{min(subjects)} subjects", list(_INPUTS), rows)


def bidmc() -> None:
    """Runs inside the installation. The carried-forward baseline is on each run's own pairs."""
    material = _material("bidmc")
    rows: dict[str, dict[str, str]] = defaultdict(dict)
    for recipe in survey(material).applicable:
        name = recipe.estimator.name + " recalibrated" * bool(recipe.settings.recalibrate)
        try:
            result = evaluate(material, recipe, baselines=[CARRIED_FORWARD])
        except InputError:
            rows[name][recipe.calibration.name] = "no solution"
            continue
        pairs = pairs_in(fill_in(material.slots, result.outcomes))
        carried = pairs_in(fill_in([pair.slot for pair in pairs], result.baselines[CARRIED_FORWARD]))
        beside = f"; {shown([maes_of(carried)])}" if carried else ""
        rows[name][recipe.calibration.name] = f"{shown([maes_of(pairs)])} ({len(pairs)}{beside})"
    print_table("Model", ["optp", "aptp", "least-squares", "blend", "none"], rows)


def main(data: Path) -> None:
    with installation():
        for slug in ("ppg-bp", "bidmc"):
            bpvalidate("import_study", data / slug / "study.csv", "--study", slug)
            first = json.loads(bpvalidate("evaluate", slug, "--estimator", "ridge", "--json").output)  # stores features
            print(f"\n{slug}: {first['subjects']} subjects, {first['pairs']} pairs")
            code = f"from benchmarks.estimators import accuracy; accuracy.{slug.replace('-', '_')}()"
            print(bpvalidate("shell", "--verbosity=0", "--command", code).output)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
