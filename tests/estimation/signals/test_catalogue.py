import re

from estimation.signals.catalogue import FEATURES, SOURCE_WORDS
from tests.estimation.signals.simulated import analyse, beat_times, channel
from tests.helpers import ROOT

PAGE = (ROOT / "docs" / "features.md").read_text(encoding="utf-8")
NAMES = [feature.name for feature in FEATURES]


def listed(placeholder):
    (line,) = re.findall(rf"^- `{{{placeholder}}}`.*?:(.*)$", PAGE, re.MULTILINE)
    return re.findall(r"`(\w+)`", line)


def fillings(name):
    """Every way to fill a documented name's placeholders."""
    pulses = listed("pulse")
    if "{first}" in name:
        return [{"first": first, "second": second} for at, first in enumerate(pulses) for second in pulses[at + 1 :]]
    ways = [{}]
    for placeholder in re.findall(r"{(\w+)}", name):
        ways = [way | {placeholder: source} for way in ways for source in listed(placeholder)]
    return ways


def test_the_page_lists_exactly_the_catalogue():
    documented = []
    for name, unit, definition in re.findall(r"^\| `(\S+)` \| (.+?) \| (.+?) \|$", PAGE, re.MULTILINE):
        for way in fillings(name):
            in_words = {placeholder: SOURCE_WORDS[source] for placeholder, source in way.items()}
            words = definition.format(**way) if "variability" in name else definition.format(**in_words)
            where = in_words.get("shape") or in_words.get("optical")
            documented.append((name.format(**way), unit, f"{words}, in {where}" if where else words))
    assert sorted(documented) == sorted((each.name, each.unit, each.definition) for each in FEATURES)


def test_a_recording_with_every_source_gives_every_feature_and_needs_the_channels_it_names():
    beats_s = beat_times(duration_s=15)
    kinds = {"ecg": "II", "pcg": "sound", "bcg": "scale", "impedance": "chest", "ppw": "wrist", "ppg": "IR"}
    kinds |= {f"ppg_{colour}": colour for colour in ("red", "green", "yellow", "blue")} | {"ppg2": "toe"}
    channels = {}
    for place, (source, name) in enumerate(kinds.items()):
        kind = "ppg" if source.startswith("ppg") else source
        channels[source] = channel(name, kind, beats_s + min(place, 4) * 0.05, 250, duration_s=15)
        channels[source].samples[:] += 100

    def measured(*absent):
        summary = analyse(*(each for source, each in channels.items() if source not in absent)).summarise()
        return [name for name, value in summary.features.items() if value is not None]

    assert measured() == NAMES
    assert len(set(NAMES)) == len(NAMES)
    for source in channels.keys() - {"ppg", "ppg2"}:  # another PPG would become the main one
        assert measured(source) == [each.name for each in FEATURES if source not in each.channels]
    optical = [source for source in channels if source.startswith("ppg")]
    assert measured(*optical) == [each.name for each in FEATURES if not each.channels.intersection(optical)]
