"""OpenSignals text: a JSON header for each device, then raw counts."""

import json

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.columns import spread
from studies.formats.waveforms.names import kind_from_name
from studies.formats.waveforms.text_cells import ColumnReader
from studies.formats.waveforms.text_rows import head_lines, offset_of_line, read_rows
from studies.formats.waveforms.timebase import IntArray
from studies.formats.waveforms.trace import Column, Trace, damaged
from studies.formats.waveforms.waveform import FloatArray


def is_opensignals(text: bytes) -> bool:
    return text[:200].lstrip(b"# \n").startswith(b"OpenSignals Text File")


def read_opensignals(name: str, text: bytes, given_hz: float | None) -> list[Trace]:
    lines = head_lines(text, 20)
    end = next((index for index, line in enumerate(lines) if "EndOfHeader" in line), None)
    stated = next((line.lstrip("# ") for line in lines[:end] if "{" in line), None)
    if end is None or stated is None:
        raise damaged(name, "OpenSignals", "its header is incomplete")
    devices = sorted(json.loads(stated).values(), key=lambda device: device.get("position", 0))
    readers = [[ColumnReader(name, label) for label in device["column"]] for device in devices]
    read_rows(name, text, offset_of_line(text, end + 1), end + 2, "\t", [x for each in readers for x in each])

    traces = []
    for device, own in zip(devices, readers, strict=True):
        values = {column.name: column.values for reader in own if (column := reader.column())}
        if not values:
            raise InputError(f"{name}: the file holds no samples")
        # The sensors' columns come last, whatever they were labelled.
        analogue = zip(device["column"][-len(device["label"]) :], device["label"], device["sensor"], strict=True)
        columns = [Column(label, values[key], "counts", kind_from_name(sensor)) for key, label, sensor in analogue]
        traces += spread(name, columns, _places(name, values["nSeq"]), float(device["sampling rate"]))
    return traces


def _places(name: str, sequence: FloatArray) -> IntArray:
    """The sequence number starts again at a power of two, and skips the frames that were lost."""
    if not ((sequence >= 0) & (sequence < 2**32)).all():
        raise damaged(name, "OpenSignals", "a row has no sequence number")
    steps = np.diff(sequence).astype(np.int64)
    steps[steps <= 0] += max(16, 2 ** int(sequence.max()).bit_length())
    return np.concatenate([[0], steps.cumsum()])
