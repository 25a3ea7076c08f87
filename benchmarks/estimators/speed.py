"""Time `evaluate` on a simulated study of Liu's size, with its features already stored.

python -m benchmarks.estimators.speed
"""

import hashlib

import numpy as np

from benchmarks.estimators.installation import bpvalidate, installation
from estimation.signals.catalogue import ALGORITHM_VERSION, FEATURES

SUBJECTS, MEASUREMENTS = 3077, 29568
_LIU_CHANNELS = {"ecg", "ppg", "ppg_red", "ppg_yellow", "ppg_blue", "ppw"}
NAMES = [each.name for each in FEATURES if each.channels <= _LIU_CHANNELS]


def store_features() -> None:
    """Runs inside the installation. Each measurement gets a recording's row and features, but no waveform."""
    from estimation.models import FeatureSet
    from studies.models import Measurement, Recording, RecordingSpan, Reference, Study

    study, random = Study.objects.get(), np.random.default_rng(1)
    sbps = {tuple(place): sbp for *place, sbp in Reference.objects.values_list("session", "position", "sbp")}
    measurements = list(Measurement.objects.order_by("pk"))
    for start in range(0, len(measurements), 1000):
        some = measurements[start : start + 1000]
        recordings = Recording.objects.bulk_create(
            Recording(
                study=study, name=f"{each.pk}.csv", sha256=hashlib.sha256(b"%d" % each.pk).hexdigest(), size_bytes=0
            )
            for each in some
        )
        spans, sets = [], []
        for measurement, recording in zip(some, recordings, strict=True):
            features = dict(zip(NAMES, random.normal(100, 10, len(NAMES)).tolist(), strict=True))
            features["pat_upstroke_ms"] = (
                380 - (sbps[measurement.session_id, measurement.position] or 0) + random.normal(0, 5)
            )
            spans.append(RecordingSpan(measurement=measurement, recording=recording))
            sets.append(
                FeatureSet(
                    recording=recording,
                    algorithm_version=ALGORITHM_VERSION,
                    usable=True,
                    problems=[],
                    features=features,
                )
            )
        RecordingSpan.objects.bulk_create(spans)
        FeatureSet.objects.bulk_create(sets)


def study_table() -> str:
    random, rows = np.random.default_rng(0), ["subject,session,sex,age,height_cm,weight_kg,ref_sbp,ref_dbp"]
    for subject, own in enumerate(np.array_split(np.arange(MEASUREMENTS), SUBJECTS)):
        facts = f"{'FM'[subject % 2]},{random.integers(18, 80)},{random.integers(150, 190)},{random.integers(50, 100)}"
        usual = random.uniform(100, 160)
        for number in range(len(own)):
            sbp = usual + random.normal(0, 6)
            rows.append(f"S{subject},{number // 3 * 7},{facts},{sbp:.0f},{0.6 * sbp + random.normal(0, 4):.0f}")
    return "\n".join(rows)


def main() -> None:
    with installation() as folder:
        (folder / "study.csv").write_text(study_table())
        bpvalidate("import_study", folder / "study.csv", "--study", "liu")
        bpvalidate("shell", "--command", "from benchmarks.estimators.speed import store_features; store_features()")
        print(f"{SUBJECTS} subjects, {MEASUREMENTS} measurements, {len(NAMES)} features each")
        for name, calibration in (("dmk-bh", "aptp"), ("m-m", "aptp"), ("ridge", "none")):
            result = bpvalidate("evaluate", "liu", "--estimator", name, "--calibration", calibration, "--json")
            times = f"{result.seconds:.1f} s ({result.cpu_seconds:.1f} s of CPU)"
            print(f"{name}, {calibration}: {times}, {result.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
