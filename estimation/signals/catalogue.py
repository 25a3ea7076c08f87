"""Every feature, with its unit and definition. A recording's value is the median over its good beats."""

from dataclasses import dataclass
from itertools import combinations, product

# Raise this whenever a change alters any feature's value: stored features are then computed again.
ALGORITHM_VERSION = 3
# For a version, the earlier ones whose features mean the same, so that models frozen on them still apply.
SAME_DEFINITIONS = {3: (1, 2)}


@dataclass(frozen=True, slots=True)
class Feature:
    name: str
    unit: str
    definition: str
    channels: frozenset[str]  # the sources that it needs; none where any will do
    scale_free: bool  # False where the sensor's gain changes it


SOURCE_WORDS = {
    "impedance": "the impedance wave",
    "ppw": "the pressure wave",
    "ppg": "the main PPG",
    "ppg2": "the second PPG",
    "ppg_red": "the red PPG",
    "ppg_green": "the green PPG",
    "ppg_yellow": "the yellow PPG",
    "ppg_blue": "the blue PPG",
    "ecg": "the R peak",
    "pcg": "the first heart sound",
    "bcg": "the J wave",
}
BURST_SOURCES = ("ecg", "pcg", "bcg")
PULSE_SOURCES = tuple(source for source in SOURCE_WORDS if source not in BURST_SOURCES)
SHAPE_SOURCES = ("ppg", "ppg_red", "ppg_green", "ppg_yellow", "ppg_blue", "ppw")
TIMING_POINTS = {"onset": "onset", "upstroke": "steepest upstroke", "peak": "peak"}
# From each start to each end. Between two pulses, the order is that of the sources above.
ROUTES = (*product(BURST_SOURCES, PULSE_SOURCES), *combinations(PULSE_SOURCES, 2))


def route_prefix(start: str, end: str) -> str:
    if start != "ecg":
        return f"ptt_{start}_{end}"
    return "pat" if end == "ppg" else f"pat_{end}"


def _rise_and_fall(prefix: str, per: int, start: str, top: str, end: str) -> list[tuple[str, str, str]]:
    """`per` counts the divisions by seconds in the curve's own unit."""
    area, height, slope = ("a.u.·s", "a.u.", "a.u./s", "a.u./s²", "a.u./s³")[per : per + 3]
    return [
        (f"{prefix}ascending_time_ms", "ms", f"Time from {start} to {top}"),
        (f"{prefix}descending_time_ms", "ms", f"Time from {top} to {end}"),
        (f"{prefix}aid", height, f"Height of {top} above {start}"),
        (f"{prefix}did", height, f"Height of {top} above {end}"),
        (f"{prefix}ascending_slope", slope, f"Mean slope from {start} to {top}"),
        (f"{prefix}descending_slope", slope, f"Mean slope from {top} to {end}"),
        (f"{prefix}ascending_area", area, f"Area from {start} to {top}, above the former's level"),
        (f"{prefix}descending_area", area, f"Area from {top} to {end}, above the latter's level"),
    ]


_SHAPES = (
    ("cycle_ms", "ms", "Time from the onset to the valley"),
    ("upstroke_time_ms", "ms", "Time from the onset to the steepest upstroke"),
    ("lasi_ms", "ms", "Large artery stiffness index: time from the peak to the notch"),
    ("pulse_width_ms", "ms", "Time from the steepest upstroke to the notch"),
    *_rise_and_fall("", 0, "the onset", "the peak", "the valley"),
    *_rise_and_fall("d1_", 1, "the first derivative's onset", "its peak", "its valley"),
    *_rise_and_fall("d2_", 2, "the second derivative's onset", "its a wave", "its b wave"),
    *((f"width_{level}_ms", "ms", f"Time above {level} % of the pulse's height") for level in (25, 50, 75)),
    ("decay_time_ms", "ms", "Time after the peak above 1/e of the pulse's height"),
    ("notch_height", "ratio", "The notch's height over the peak's"),
    ("k_value", "ratio", "The pulse's mean height over the peak's"),
    *((f"d2_{wave}", "a.u./s²", f"The second derivative at its {wave} wave") for wave in "abcde"),
    *((f"d2_{wave}_over_a", "ratio", f"The second derivative's {wave} wave over its a wave") for wave in "bcde"),
    ("ageing_index", "ratio", "(b - c - d - e) / a, of the second derivative"),
    ("tau_ms", "ms", "Time constant of the diastolic decay"),
    ("pir", "ratio", "Intensity ratio: the brighter of onset and peak over the darker"),
)


def _feature(name: str, unit: str, definition: str, *sources: str) -> Feature:
    channels = frozenset("ppg" if source == "ppg2" else source for source in sources)
    return Feature(name, unit, definition, channels, scale_free="a.u." not in unit)


def _route_features(start: str, end: str) -> list[Feature]:
    prefix, first, second = route_prefix(start, end), SOURCE_WORDS[start], SOURCE_WORDS[end]
    features = []
    for point, words in TIMING_POINTS.items():
        origin = first if start in BURST_SOURCES else f"the {words} of {first}"
        definition = f"Time from {origin} to the {words} of {second}"
        features.append(_feature(f"{prefix}_{point}_ms", "ms", definition, start, end))
    variability = f"SD of the successive differences of {prefix}_upstroke_ms"
    return [*features, _feature(f"{prefix}_variability_ms", "ms", variability, start, end)]


FEATURES = (
    _feature("hr_bpm", "per minute", "Heart rate, from the ECG or else another channel"),
    _feature("rr_ms", "ms", "Interval between beats, from the ECG or else another channel"),
    *(feature for route in ROUTES for feature in _route_features(*route)),
    *(
        _feature(f"pat_previous_{point}_ms", "ms", f"pat_{point}_ms of the beat before", "ecg", "ppg")
        for point in TIMING_POINTS
    ),
    _feature("ppg_previous_aid", "a.u.", "ppg_aid of the beat before", "ppg"),
    _feature(
        "arteriolar_ptt_ms",
        "ms",
        "Time from the peak of the arterial PPG to the peak of the blue PPG",
        *("ppg", "ppg_yellow", "ppg_blue"),
    ),
    *(
        _feature(f"{source}_{name}", unit, f"{definition}, in {SOURCE_WORDS[source]}", source)
        for source in SHAPE_SOURCES
        for name, unit, definition in _SHAPES
        if (source, name) != ("ppw", "pir")
    ),
)
FEATURE_ORDER = {feature.name: place for place, feature in enumerate(FEATURES)}
