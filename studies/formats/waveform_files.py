"""Read a waveform file of any format: settle its rate and what each channel is, and ask where the file does not say."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from studies.errors import InputError
from studies.formats.text import read_bytes
from studies.formats.waveforms.detect import read_traces
from studies.formats.waveforms.limits import check_bytes
from studies.formats.waveforms.settle import check_request, settled
from studies.formats.waveforms.waveform import Waveform
from studies.formats.waveforms.wfdb_packing import packed_recording


def read_waveform(
    path: Path | str,
    *,
    name: str | None = None,
    rate_hz: float | None = None,
    signal: str | None = None,
    kinds: Mapping[str, str | None] | None = None,
    known_kinds: Mapping[str, str | None] | None = None,
) -> Waveform:
    """`name` is the original name of a stored file. The other arguments are those of `parse_waveform`."""
    content = packed(Path(path))
    return parse_waveform(
        name or str(path), content, rate_hz=rate_hz, signal=signal, kinds=kinds, known_kinds=known_kinds
    )


def parse_waveform(
    name: str,
    content: bytes,
    *,
    rate_hz: float | None = None,
    signal: str | None = None,
    kinds: Mapping[str, str | None] | None = None,
    known_kinds: Mapping[str, str | None] | None = None,
) -> Waveform:
    """`signal` is the kind of a file's only channel, and `kinds` maps channel names to kinds.

    `known_kinds` is a device's saved mapping: it yields to `kinds`, and may name channels that this file lacks.
    """
    kinds, known_kinds = kinds or {}, known_kinds or {}
    check_request(name, rate_hz, [signal, *kinds.values(), *known_kinds.values()])
    traces = read_traces(name, content, rate_hz)
    return settled(name, traces, rate_hz=rate_hz, signal=signal, kinds=kinds, known_kinds=known_kinds)


def packed(path: Path) -> bytes:
    """The one file to store for a recording: its own bytes, or a zip of all the files of a WFDB record."""
    return packed_recording(str(path), _read_file, _headers_in(path.parent))


def packed_from(name: str, read: Callable[[str], bytes]) -> bytes:
    """As `packed`. `read` takes a path relative as `name` is, and raises InputError for a file that it lacks."""
    return packed_recording(name, read)


def _read_file(name: str) -> bytes:
    if "\0" in name:
        raise InputError(f"{name!r} is not the name of a file")
    with suppress(OSError):
        check_bytes(name, Path(name).stat().st_size)
    return read_bytes(Path(name))


def _headers_in(folder: Path) -> Iterator[str]:
    yield from sorted(path.name for path in folder.glob("*.hea"))
