"""Read every recording that a table names, before anything is stored."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from studies.errors import InputError
from studies.formats.tables.grid import describe_cell
from studies.formats.tables.reading_columns import Reading
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.recording_content import content_of
from studies.formats.tables.recording_joins import extent_of, joins_among
from studies.formats.tables.recording_sketches import Sketch, sketches_of
from studies.formats.tables.recording_sources import Source
from studies.formats.tables.session_layout import ARTERIAL_WINDOW_S
from studies.formats.tables.study_table import StudyTable
from studies.formats.waveform_files import parse_waveform
from studies.formats.waveforms.joining import Extent
from studies.formats.waveforms.names import FINGER_KINDS, FINGER_PRESSURE, FINGER_SBP
from studies.formats.waveforms.reader_process import PATIENT, here_if_small
from studies.formats.waveforms.waveform import Waveform
from studies.validation.protocol.records import ReferenceKind

_FILES_SKETCHED = 8


@dataclass(frozen=True, slots=True)
class RecordingFacts:
    sha256: str
    size_bytes: int
    duration_s: float
    channels: list[dict[str, Any]]
    sketches: tuple[Sketch, ...] = ()

    @property
    def extent(self) -> Extent:
        return extent_of(self.channels, self.duration_s)


def parse_recording(name: RecordingName, content: bytes) -> Waveform:
    return parse_waveform(name.path, content, rate_hz=name.rate_hz, signal=name.signal, known_kinds=dict(name.kinds))


def facts_of(name: RecordingName, content: bytes, sketched: bool = False) -> RecordingFacts:
    waveform = parse_recording(name, content)
    sha256, sketches = hashlib.sha256(content).hexdigest(), sketches_of(waveform) if sketched else ()
    return RecordingFacts(sha256, len(content), waveform.duration_s, describe_channels(waveform), sketches)


def inspect_recording(name: RecordingName, content: bytes | Path, *, sketched: bool = False) -> RecordingFacts:
    """As `facts_of`, and safe within a request."""
    if isinstance(content, Path):
        return PATIENT.call(name.path, _facts_of_file, name, content, sketched)
    return here_if_small(name.path, facts_of, name, content, sketched)


def _facts_of_file(name: RecordingName, path: Path, sketched: bool) -> RecordingFacts:
    return facts_of(name, path.read_bytes(), sketched)


def describe_channels(waveform: Waveform) -> list[dict[str, Any]]:
    start = waveform.start
    clock = {"start_s": start.at_s, "clock": "calendar" if start.is_calendar else "number"} if start else {}
    return [
        {"name": each.name, "kind": each.kind, "rate_hz": each.rate_hz, "samples": len(each.samples), **clock}
        | ({"warnings": list(each.warnings)} if each.warnings else {})
        for each in waveform.channels
    ]


def inspect_recordings(table: StudyTable, source: Source) -> dict[RecordingName, RecordingFacts]:
    facts: dict[RecordingName, RecordingFacts] = {}
    problems = []
    for reading in (reading for session in table.sessions for reading in session.readings):
        causes = []
        for use in reading.recordings:
            try:
                if use.name not in facts:
                    with content_of(use.name.path, source) as content:
                        facts[use.name] = inspect_recording(use.name, content, sketched=len(facts) < _FILES_SKETCHED)
                _check_use(reading, use, facts[use.name])
            except InputError as error:
                causes.append(str(error))
        if not causes and reading.splits_into_windows and not _is_one_recording(reading, facts):
            causes.append("a row that is split into windows takes one recording, or files on one clock")
        problems += [describe_cell(table.name, reading.row, table.headers["recording"], cause) for cause in causes]
    if problems:
        raise InputError(*problems)
    return facts


def _is_one_recording(reading: Reading, facts: dict[RecordingName, RecordingFacts]) -> bool:
    uses = reading.recordings
    joins = joins_among([facts[use.name].extent for use in uses], [None] * len(uses))
    return len(uses) == 1 or any(len(join.places) == len(uses) for join in joins)


def _check_use(reading: Reading, use: RecordingUse, facts: RecordingFacts) -> None:
    kinds, path = {channel["kind"] for channel in facts.channels}, use.name.path
    if kinds == {None}:
        names = ", ".join(str(channel["name"]) for channel in facts.channels)
        raise InputError(f"{path}: no channel ({names}) is of a known kind; fill in the column signal or channels")
    is_first = use is reading.recordings[0]
    if reading.from_arterial_waveform and is_first and (cause := _why_no_reference(reading.kind, kinds)):
        raise InputError(f"{path}: {cause}")
    end_s = use.window_s[1] if use.window_s else ARTERIAL_WINDOW_S if reading.splits_into_windows and is_first else 0
    if round(facts.duration_s, 3) < end_s:
        raise InputError(f"{path}: it lasts {facts.duration_s:g} s, too short for a window that ends at {end_s:g} s")


def _why_no_reference(reference: ReferenceKind | None, kinds: set[str | None]) -> str:
    lacking = "the row has no reference values, and the file no channel named"
    if reference is ReferenceKind.FINGER_CUFF:
        if kinds & {FINGER_PRESSURE, FINGER_SBP}:
            return ""
        return f"{lacking} reBAP, fiAP, CNAP or reSYS; name one in the column channels, as in BP={FINGER_PRESSURE}"
    if "abp" in kinds:
        return ""
    if kinds.intersection(FINGER_KINDS):
        return "its pressure is from a finger cuff, which is no arterial line; give the ref_kind finger_cuff"
    return f"{lacking} ABP or ART"
