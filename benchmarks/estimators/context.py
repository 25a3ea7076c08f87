"""What ridge's figure on PPG-BP rests on: three clips, the demographics, and that data set.

python -m benchmarks.estimators.context DATA_FOLDER
"""

import json
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

from benchmarks.estimators.accuracy import SEEDS, maes_of, print_table, shown
from benchmarks.estimators.installation import bpvalidate, installation
from estimation.estimators.cases import NO_FEATURES, Signals, feature_row
from estimation.estimators.evaluation import evaluate
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from studies.validation.ledger.rows import fill_in, pairs_in
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES

_COLUMNS = {"With demographics": "yes", "PPG alone": "no"}
_CLIPS = 3


def by_clips() -> None:
    """Runs inside the installation. One clip is the mean over the first, the second and the third."""
    from estimation.models import FeatureSet
    from estimation.recordings.stored_signals import load_signals
    from studies.loading import load_study
    from studies.models import RecordingSpan, Study

    study = Study.objects.get(slug="ppg-bp")
    record, usable = (
        load_study(study),
        dict(FeatureSet.objects.filter(usable=True).values_list("recording", "features")),
    )
    clips: dict[int, list[Signals]] = {}
    for key, recording in RecordingSpan.objects.order_by("pk").values_list("measurement", "recording"):
        clips.setdefault(key, []).append(
            Signals(feature_row(usable[recording]) if recording in usable else NO_FEATURES)
        )
    studies = {
        "three clips": [Material(record, load_signals(study))],
        "one clip": [
            Material(record, {key: own[number % len(own)] for key, own in clips.items()}) for number in range(_CLIPS)
        ],
    }
    rows: dict[str, dict[str, str]] = {title: {} for title in studies}
    for title, materials in studies.items():
        for column, demographics in _COLUMNS.items():
            maes = []
            for material, seed in product(materials, SEEDS):
                recipe = look_up("ridge", "none", {"demographics": demographics}, seed)
                recipe = replace(recipe, estimator=replace(recipe.estimator, importance=None))
                maes.append(
                    maes_of(pairs_in(fill_in(material.slots, evaluate(material, recipe, baselines=()).outcomes)))
                )
            rows[title][column] = shown(maes)
    [material] = studies["three clips"]
    results = [evaluate(material, look_up("ridge", seed=seed), baselines=PLAIN_BASELINES).baselines for seed in SEEDS]
    for baseline in results[0]:
        if all(pairs := [pairs_in(fill_in(material.slots, each[baseline])) for each in results]):
            rows[baseline.name] = {"With demographics": shown(list(map(maes_of, pairs)))}
    print_table("Ridge from", list(_COLUMNS), rows)


def main(data: Path) -> None:
    with installation() as folder:
        model = folder / "ridge.skops"
        bpvalidate("import_study", data / "ppg-bp" / "study.csv", "--study", "ppg-bp")
        own = bpvalidate(
            "evaluate", "ppg-bp", "--estimator", "ridge", "--set", "scale_free=yes", "--freeze", model, "--json"
        )
        print(*json.loads(own.output)["notes"], sep="\n")
        code = "from benchmarks.estimators.context import by_clips; by_clips()"
        print(bpvalidate("shell", "--verbosity=0", "--command", code).output, flush=True)
        bpvalidate("import_study", data / "bidmc" / "study.csv", "--study", "bidmc")
        for title, arguments in (("Frozen ridge", ("--frozen", model)), ("change", ("--estimator", "change"))):
            report = json.loads(bpvalidate("evaluate", "bidmc", *arguments, "--json").output)
            print(f"\nOn {report['pairs']} pairs of BIDMC")
            for name, each in {title: report, **report["baselines"]}.items():
                print(f"{name}: {each['sbp']['mae']:.1f} / {each['dbp']['mae']:.1f}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
