"""What a person should know about how recordings were read. No channel goes unused without being named."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from studies.formats.tables.recording_checks import RecordingFacts
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.recording_joins import Channels, joins_among
from studies.formats.tables.study_table import StudyTable
from studies.formats.waveforms.joining import start_together

_MOST_FILES_NAMED = 3
_MOST_LINES = 30
_PERHAPS_TWO_CLOCKS = (
    "joined as one recording on their common clock, though they start at different moments; "
    "if two devices each kept their own time, transit times between the files are wrong by the clocks' difference"
)


def unused_channels(channels: Channels) -> list[str]:
    return [each["name"] for each in channels if not each["kind"]]


def warnings_on(channels: Channels) -> list[str]:
    return [*_of_unused(channels), *_of_reading(channels)]


def about_channels(channels: Channels) -> dict[str, list[str]]:
    """As JSON answers give it."""
    return {"unused_channels": unused_channels(channels), "warnings": warnings_on(channels)}


def remarks_on_recordings(table: StudyTable, facts: Mapping[RecordingName, RecordingFacts]) -> list[str]:
    """Each remark once, with the files that it concerns."""
    rows = [reading.recordings for session in table.sessions for reading in session.readings]
    unused = _gathered((name.path, text) for name, each in facts.items() for text in _of_unused(each.channels))
    joins = _gathered(each for uses in rows if len(uses) > 1 for each in _of_joins(uses, facts))
    mended = _gathered((name.path, text) for name, each in facts.items() for text in _of_reading(each.channels))
    if len(mended) > _MOST_LINES:
        mended[_MOST_LINES:] = [f"{len(mended) - _MOST_LINES} more such warnings are on the recordings' pages"]
    return [*unused, *joins, *mended]


def _of_unused(channels: Channels) -> list[str]:
    names = unused_channels(channels)
    if len(names) > 1:
        return [f"channels {', '.join(names)} are not used, since they are of no known kind"]
    return [f"channel {name} is not used, since it is of no known kind" for name in names]


def _of_reading(channels: Channels) -> list[str]:
    return list(dict.fromkeys(text for each in channels for text in each.get("warnings", ())))


def _of_joins(uses: Sequence[RecordingUse], facts: Mapping[RecordingName, RecordingFacts]) -> Iterator[tuple[str, str]]:
    extents = [facts[use.name].extent for use in uses]
    joins = joins_among(extents, [use.window_s for use in uses])
    for join in joins:
        paths = " with ".join(uses[place].name.path for place in join.places)
        if any(extents[place].counts_from_zero for place in join.places):
            yield paths, "joined as one recording; times that count from zero are taken to count from the same moment"
        elif not start_together([extents[place] for place in join.places]):
            yield paths, _PERHAPS_TWO_CLOCKS
        else:
            yield paths, "joined as one recording on their common clock"
    is_whole = any(len(join.places) == len(uses) for join in joins)
    if not is_whole and len({frozenset(kind for _, kind in each.signals) for each in extents}) > 1:
        paths = " with ".join(use.name.path for use in uses)
        yield paths, "not all on one clock, so there is no timing between them"


def _gathered(remarks: Iterator[tuple[str, str]]) -> list[str]:
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for path, text in remarks:
        files[text][path] = None
    return [f"{_listed(list(paths))}: {text}" for text, paths in files.items()]


def _listed(paths: list[str]) -> str:
    more = len(paths) - _MOST_FILES_NAMED
    return ", ".join(paths[:_MOST_FILES_NAMED]) + (f" and {more:,} more" if more > 0 else "")
