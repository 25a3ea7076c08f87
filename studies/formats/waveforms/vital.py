"""Vital Recorder's files, as VitalDB publishes them, through the vitaldb library."""

import gzip
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.trace import Trace, damaged, with_warnings
from studies.formats.waveforms.waveform import FloatArray, Start

_WAVE = 1
_FLOAT_FORMATS = (1, 2)  # the others are counts, with a gain and an offset
_MOST_NAMED = 20


def is_vital(content: bytes) -> bool:
    """Once its gzip is unpacked."""
    return content.startswith(b"VITA") and content[5:8] == b"\0\0\0"


def read_vital(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    from vitaldb import VitalFile

    file = VitalFile()
    with tempfile.TemporaryDirectory() as folder:  # the library opens only paths, and only gzipped files
        path = Path(folder, "recording.vital")
        path.write_bytes(gzip.compress(content, compresslevel=0))
        if not file.load_vital(str(path)):
            raise damaged(name, "Vital Recorder", "its packets cannot be read")
    tracks = {label: track for label, track in file.trks.items() if track.recs}
    waves = {label: track for label, track in tracks.items() if track.type == _WAVE and track.srate > 0}
    if not waves:
        return []
    start_s = min(block["dt"] for track in waves.values() for block in track.recs)
    duration_s = max(x["dt"] + len(x["val"]) / track.srate for track in waves.values() for x in track.recs) - start_s
    samples = duration_s * sum(track.srate for track in waves.values())
    check_size(name, channels=len(waves), duration_s=duration_s, samples=samples)
    traces = [
        Trace(label, _samples(track, start_s), track.srate, track.unit, start=Start(start_s))
        for label, track in waves.items()
    ]
    if others := [label for label in tracks if label not in waves]:
        listed = ", ".join(others[:_MOST_NAMED]) + (" and others" if len(others) > _MOST_NAMED else "")
        return with_warnings(traces, f"tracks that are no waves are not used: {listed}")
    return traces


def _samples(track: Any, start_s: float) -> FloatArray:
    """Blocks are stamped as they arrive, so they may overlap a little."""
    places = [round((block["dt"] - start_s) * track.srate) for block in track.recs]
    samples = np.full(max(at + len(block["val"]) for at, block in zip(places, track.recs, strict=True)), np.nan)
    for at, block in zip(places, track.recs, strict=True):
        samples[at : at + len(block["val"])] = block["val"]
    samples[~(np.abs(samples) < 4e9)] = np.nan  # the recorder's marks for no value
    return samples if track.fmt in _FLOAT_FORMATS else samples * track.gain + track.offset
