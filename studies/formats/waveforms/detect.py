"""Tell a file's format from its content, and read it. A new format is one entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath

from studies.errors import InputError
from studies.formats.waveforms import (
    archives,
    biopac,
    edf,
    empatica,
    json_arrays,
    labchart,
    matlab,
    numpy_arrays,
    opensignals,
    parquet,
    serial_log,
    vital,
    xdf,
)
from studies.formats.waveforms.delimited import read_delimited
from studies.formats.waveforms.foreign import refuse_foreign
from studies.formats.waveforms.limits import check_bytes
from studies.formats.waveforms.reader_process import apart
from studies.formats.waveforms.text_rows import plain_text
from studies.formats.waveforms.trace import Trace, damage_reported, damaged
from studies.formats.waveforms.wfdb_header import is_wfdb_header
from studies.formats.waveforms.wfdb_packing import read_zipped_record

_MOST_LAYERS = 3  # of gzip and zip around a file


@dataclass(frozen=True, slots=True)
class _Format:
    name: str
    matches: Callable[[bytes], bool]
    read: Callable[[str, bytes, float | None], list[Trace]]
    suffixes: tuple[str, ...] = ()
    runs_apart: bool = False  # its library unpacks whatever it finds, or can crash


_MAT = _Format("MAT", matlab.is_matlab, matlab.read_matlab, (".mat",), runs_apart=True)
_ACQ = _Format("AcqKnowledge", biopac.is_biopac, biopac.read_biopac, (".acq",))
_BINARY = (
    _MAT,
    _Format("EDF", edf.is_edf, edf.read_edf, (".edf", ".bdf")),
    _Format("NumPy", numpy_arrays.is_npy, numpy_arrays.read_npy, (".npy", ".npz")),
    _Format("Parquet", parquet.is_parquet, parquet.read_parquet, (".parquet",), runs_apart=True),
    _ACQ,
    _Format("XDF", xdf.is_xdf, xdf.read_xdf, (".xdf", ".xdfz"), runs_apart=True),
    _Format("Vital Recorder", vital.is_vital, vital.read_vital, (".vital",), runs_apart=True),
)
_TEXT = (
    _Format("JSON", json_arrays.is_json, json_arrays.read_json),
    _Format("OpenSignals", opensignals.is_opensignals, opensignals.read_opensignals),
    _Format("LabChart", labchart.is_labchart, labchart.read_labchart),
    _Format("Empatica", empatica.is_empatica, empatica.read_empatica),
    _Format("log", serial_log.is_serial_log, serial_log.read_serial_log),
    _Format("text", lambda text: True, read_delimited),
)


def read_traces(name: str, content: bytes, given_hz: float | None, layers: int = 0) -> list[Trace]:
    """`given_hz` is only compared with a time column, or tells its unit."""
    check_bytes(name, len(content))
    if layers > _MOST_LAYERS:
        raise InputError(f"{name}: it is packed more than {_MOST_LAYERS} times over")
    if archives.is_gzip(content):
        with damage_reported(name, "gzip"):
            content = archives.gunzipped(name, content)
        return read_traces(name, content, given_hz, layers + 1)
    if archives.is_zip(content):
        with damage_reported(name, "zip"):
            return _read_zip(name, content, given_hz, layers)

    suffix = PurePosixPath(name.lower().removesuffix(".gz")).suffix
    found = next((each for each in _BINARY if each.matches(content)), None)
    if found in (None, _ACQ):  # which has no signature
        refuse_foreign(name, content, suffix)
    if not found and suffix in _MAT.suffixes and b"\0" in content[:4]:
        found = _MAT  # version 4 has no signature
    if not found:
        content = _text(name, content, suffix)
        found = next(each for each in _TEXT if each.matches(content))
    if found.runs_apart:
        return apart(name, _read, found, name, content, given_hz)
    return _read(found, name, content, given_hz)


def _read(found: _Format, name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    with damage_reported(name, found.name):
        return found.read(name, content, given_hz)


def _text(name: str, content: bytes, suffix: str) -> bytes:
    promised = next((each for each in _BINARY if suffix in each.suffixes), None)
    # What is left of such a file's header could pass for a row of numbers.
    if promised and content and (b"\0" in content[:1000] or content.count(b"\n", 0, 1000) < 2):
        raise damaged(name, promised.name, "it does not start as one")
    if suffix == ".dat" and b"\0" in content[:10_000] and b"\n" not in content[:200]:
        raise InputError(f"{name}: a WFDB signal file needs its header; send the record's files as one zip")
    text = plain_text(name, content)
    if suffix == ".hea" or is_wfdb_header(text):
        raise InputError(f"{name}: a WFDB header holds no samples; send it with its signal files as one zip")
    return text


def _read_zip(name: str, content: bytes, given_hz: float | None, layers: int) -> list[Trace]:
    members, read = archives.zip_members(name, content)
    if any(each.lower().endswith(".hea") for each in members):
        with damage_reported(name, "WFDB"):
            return read_zipped_record(name, members, read)
    if members and all(each.endswith(".npy") for each in members):
        return numpy_arrays.read_npz(name, members, read, given_hz)
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise InputError(f"{name}: a workbook is not read as a waveform; save the sheet as CSV")
    if len(members) != 1:
        raise InputError(f"{name}: it holds {len(members)} files; a zip must hold one recording, or one WFDB record")
    return read_traces(f"{name}, {members[0]}", read(members[0]), given_hz, layers + 1)
