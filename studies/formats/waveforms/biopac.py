"""Biopac AcqKnowledge files, through bioread."""

import io
import math
import re
import zlib
from collections import Counter
from typing import Any

import numpy as np

from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.trace import Block, Trace, damaged, joined

_REVISIONS = range(30, 400)
_MOST_REPEATED_READS = 1000
_LONGEST_PATTERN = 2**16  # of interleaved samples; bioread builds it in memory


class _StrictFile(io.BytesIO):
    """bioread reads zeros past the end and trusts every count, so a damaged one would keep it busy for days."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._visits: Counter[int] = Counter()

    def read(self, size: int | None = -1) -> bytes:
        self._visits[start := self.tell()] += 1
        content = super().read(size)
        if len(content) < (size or 0) or self._visits[start] > _MOST_REPEATED_READS:
            raise EOFError("a header points beyond the end, or in a circle")
        return content


def is_biopac(content: bytes) -> bool:
    """There is no signature, but the revision and the header's length follow the first two bytes."""
    return len(content) > 10 and any(
        int.from_bytes(content[2:6], order) in _REVISIONS and 0 < int.from_bytes(content[6:10], order) < 2**20
        for order in ("little", "big")
    )


def read_biopac(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    from bioread.header_reader import GraphHeaderReader
    from bioread.reader import Reader

    check_size(name, channels=GraphHeaderReader.bootstrap(_StrictFile(content)).channel_count)
    _check_headers(name, content, Reader.read_headers(_StrictFile(content)))
    file = Reader.read(_StrictFile(content)).datafile
    traces = [
        Trace(each.name, np.array(each.data, float), each.samples_per_second, each.units) for each in file.channels
    ]
    segments = [
        marker
        for marker in file.event_markers
        if marker.type_code == "apnd" or (marker.type_code is None and re.fullmatch(r"Segment \d+", marker.text))
    ]
    return _with_pauses(name, traces, segments, file.samples_per_second) if len(segments) > 1 else traces


def _check_headers(name: str, content: bytes, reader: Any) -> None:
    """bioread passes over faults in the headers, and unpacks whatever it finds."""
    if reader.datafile is None or reader.event_markers is None:
        raise damaged(name, "AcqKnowledge", "its headers or markers are incomplete")
    channels = reader.datafile.channels
    check_size(name, samples=sum(abs(each.point_count) for each in channels))
    dividers = [each.frequency_divider for each in channels]
    if min(dividers) < 1 or math.lcm(*dividers) > _LONGEST_PATTERN or min(x.point_count for x in channels) < 0:
        raise damaged(name, "AcqKnowledge", "its channels' rates or lengths are impossible")
    if reader.is_compressed:
        for channel, header in zip(channels, reader.channel_compression_headers, strict=True):
            stream = zlib.decompressobj()
            packed = content[header.compressed_data_offset :][: header.compressed_data_len]
            if len(stream.decompress(packed, channel.data_length + 1)) != channel.data_length or not stream.eof:
                raise damaged(name, "AcqKnowledge", f"channel {channel.name} is not as long as its header says")


def _with_pauses(name: str, traces: list[Trace], segments: list[Any], base_hz: float) -> list[Trace]:
    """Appended segments are stored end to end. Only newer files say when each began."""
    length_s = max(len(trace.samples) / (trace.rate_hz or 1) for trace in traces)
    first = segments[0]
    # In a file cut from a longer one, the markers' positions start below zero and wrap.
    origin = first.sample_index if first.sample_index >= 2**31 else 0
    cuts = [(0.0, 0.0, False)]  # where it is stored, the pauses so far, and whether the last is of unknown length
    for marker in segments:
        stored_s = (marker.sample_index - origin) % 2**32 / base_hz
        if cuts[-1][0] < stored_s < length_s:
            dates = (first.date_created_utc, marker.date_created_utc)
            paused_s = (dates[1] - dates[0]).total_seconds() - stored_s if all(dates) else 0
            cuts.append((stored_s, max(paused_s, cuts[-1][1]), paused_s <= cuts[-1][1]))
    channels = []
    for trace in traces:
        rate_hz = trace.rate_hz or 1
        starts = [math.ceil(stored_s * rate_hz - 1e-6) for stored_s, _, _ in cuts]
        pieces = zip(starts, cuts, np.split(trace.samples, starts[1:]), strict=True)
        channels.append((trace, [Block(start / rate_hz + cut[1], piece, cut[2]) for start, cut, piece in pieces]))
    return joined(name, channels, length_s + cuts[-1][1])
