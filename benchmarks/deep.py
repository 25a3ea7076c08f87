"""The networks' accuracy on the public data, and their speed, as Markdown tables.

python -m benchmarks.deep accuracy DATA_FOLDER [STUDY [NETWORK ...]]
python -m benchmarks.deep speed
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.estimators.installation import bpvalidate, installation
from estimation.estimators.deep.designs import DESIGNS
from estimation.estimators.deep.examples import Examples
from estimation.estimators.deep.store import WindowStore
from estimation.estimators.evaluation import evaluate
from estimation.estimators.interface import Context
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from estimation.estimators.settings import Settings
from estimation.estimators.workspace import Workspace
from studies.validation.ledger.rows import Pair, fill_in, pairs_in
from studies.validation.statistics.accuracy import accuracy_of_pairs
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES

# Chosen for the time that they take, before any result was seen.
_SMALL = {"width": 0.125, "epochs": 10, "batch": 32}
_SETTINGS: dict[str, dict[str, object]] = {"bidmc": {**_SMALL}, "ppg-bp": {**_SMALL, "channels": "ppg", "window_s": 2}}
_ACROSS_SUBJECTS: list[tuple[str, str, dict[str, str]]] = [(name, "none", {}) for name in DESIGNS]
_RUNS = {
    "ppg-bp": _ACROSS_SUBJECTS,
    "bidmc": [
        *_ACROSS_SUBJECTS,
        ("cnn-bigru-attention", "least-squares", {}),
        ("cnn-bigru-attention", "least-squares", {"recalibrate": "threshold"}),
    ],
}
_LIU_WINDOWS = 700_000


def _maes(pairs: list[Pair]) -> str:
    return " / ".join(f"{accuracy_of_pairs(each, pairs).mae:.1f}" for each in ("sbp", "dbp")) if pairs else ""


def accuracy_of(slug: str, names: list[str]) -> None:
    """Runs inside the installation. Each baseline is on the run's own pairs."""
    from estimation.jobs.work import finish
    from estimation.recordings.stored_clips import load_clips
    from estimation.recordings.stored_signals import load_signals
    from studies.loading import load_study
    from studies.models import Study

    study, workspace = Study.objects.get(slug=slug), Workspace()
    finish(study.jobs.all())
    material = Material(load_study(study), load_signals(study, load_clips(study)))
    columns = [slug, "Calibration", "Pairs", "Network", *(each.title for each in PLAIN_BASELINES)]
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name, calibration, own in (each for each in _RUNS[slug] if each[0] in names):
        recipe = look_up(name, calibration, _SETTINGS[slug] | own)
        result = evaluate(material, recipe, baselines=PLAIN_BASELINES, workspace=workspace)
        pairs = pairs_in(fill_in(material.slots, result.outcomes))
        slots = [pair.slot for pair in pairs]
        beside = [_maes(pairs_in(fill_in(slots, result.baselines.get(each, {})))) for each in PLAIN_BASELINES]
        title = " ".join([f"`{name}`", *(f"`{setting}={value}`" for setting, value in own.items())])
        print(f"| {' | '.join([title, calibration, str(len(pairs)), _maes(pairs), *beside])} |", flush=True)


def accuracy(data: Path, slugs: list[str], names: list[str]) -> None:
    with installation():
        for slug in slugs:
            bpvalidate("import_study", data / slug / "study.csv", "--study", slug)
            code = f"from benchmarks import deep; deep.accuracy_of({slug!r}, {names!r})"
            # Not captured, so that each row shows as soon as it is known.
            subprocess.run(
                [sys.executable, "-m", "bpvalidate", "shell", "--verbosity=0", "--command", code], check=True
            )


class _TimedStore(WindowStore):
    reading_s = 0.0

    def read(self, rows: np.ndarray) -> np.ndarray:
        started = time.perf_counter()
        batch = super().read(rows)
        self.reading_s += time.perf_counter() - started
        return batch


def _noise(name: str, count: int) -> _TimedStore:
    store = _TimedStore(DESIGNS[name].windowing(Settings()), Path.cwd())
    window = np.random.default_rng(0).normal(size=store.windowing.shape).astype(np.float16)
    for _ in range(count):
        store.add(window)
    return store


def _clocks() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


def _speed(name: str, width: float, store: _TimedStore, count: int) -> str:
    """An epoch over `count` windows drawn from all over the store. In brackets, windows for a second of CPU time."""
    from estimation.estimators.deep.engine import best_device
    from estimation.estimators.deep.loop import Lesson, run_lesson
    from estimation.estimators.deep.networks import build

    random = np.random.default_rng(0)
    rows = random.choice(store.count, count, replace=False)
    examples = Examples(store, rows, np.empty((count, 0)), random.normal(size=(count, 2)), np.arange(count))
    network = build(name, store.windowing.shape, 0, width).to(best_device())
    starts: list[tuple[float, float]] = []
    store.reading_s = 0
    run_lesson(network, Lesson("", "", examples, None, 1), Context(tick=lambda: starts.append(_clocks())))
    seconds, cpu_s = np.subtract(_clocks(), starts[0])
    return f"{count / seconds:,.0f} ({count / cpu_s:,.0f}) | {store.reading_s / seconds:.2%}"


def speed() -> None:
    import torch

    torch.set_num_threads(1)
    large = _noise("reslstm", _LIU_WINDOWS)
    streamed = _speed("reslstm", 0.125, large, 2560)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"reslstm, width 0.125, from {large.count:,} windows on disk: {streamed}; peak memory {peak_mb:.0f} MB")
    print("\n| Network | Windows/s, width 1 | Loading | Windows/s, width 0.125 | Loading |\n|---|---|---|---|---|")
    for name in DESIGNS:
        store = large if large.windowing == DESIGNS[name].windowing(Settings()) else _noise(name, 512)
        print(f"| `{name}` | {_speed(name, 1, store, 128)} | {_speed(name, 0.125, store, 256)} |", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["accuracy", folder, *chosen]:
            accuracy(Path(folder), chosen[:1] or list(_RUNS), chosen[1:] or list(DESIGNS))
        case ["speed"]:
            speed()
        case _:
            raise SystemExit(__doc__)
