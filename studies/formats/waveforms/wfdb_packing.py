"""A WFDB record's files as one zip, and the record within a zip."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath

from studies.errors import InputError
from studies.formats.waveforms.archives import is_gzip, is_zip
from studies.formats.waveforms.limits import check_bytes, check_files
from studies.formats.waveforms.trace import Trace
from studies.formats.waveforms.wfdb_header import parse_header
from studies.formats.waveforms.wfdb_record import Read, read_record

_ABSENT = (InputError, OSError, KeyError)


def packed_recording(name: str, read: Read, other_headers: Iterable[str] = ()) -> bytes:
    """`other_headers` may name a signal file whose own name does not lead to its header."""
    folder, file = re.findall(r"(?s)^(.*[/\\])?(.*)$", name)[0]
    try:
        content = read(name)
    except _ABSENT as error:
        try:
            content, file = read(f"{name}.hea"), f"{file}.hea"
        except _ABSENT:
            raise error from None
    if file.lower().endswith(".hea") and not (is_zip(content) or is_gzip(content)):
        return _zipped(name, file, content, lambda each: read(folder + each))
    if file.lower().endswith((".dat", ".mat")):
        for candidate in _headers_for(file, other_headers):
            header = b""
            with suppress(*_ABSENT):
                header = read(folder + candidate)
            if re.search(rb"(?m)^\s*" + re.escape(file.encode(errors="replace")) + rb"\s", header):
                return _zipped(name, candidate, header, lambda each: read(folder + each))
    return content


def _headers_for(file: str, others: Iterable[str]) -> Iterator[str]:
    stem = file[:-4]
    yield f"{stem}.hea"
    if "_" in stem:
        yield f"{stem.rpartition('_')[0]}.hea"
    if file.lower().endswith(".dat"):
        yield from others


def _zipped(name: str, file: str, content: bytes, read: Read) -> bytes:
    """Uncompressed, in order and undated, so that the same record always has the same hash."""
    files, size = {file: content}, len(content)

    def take(wanted: str) -> bytes:
        nonlocal size
        if wanted not in files:
            try:
                files[wanted] = read(wanted)
            except _ABSENT as error:
                raise InputError(f"{name}: the record needs {wanted} beside its header ({error})") from error
            size += len(files[wanted])
            check_bytes(name, size)
            check_files(name, len(files))
        return files[wanted]

    header = parse_header(name, content)
    for part in [header, *(parse_header(f"{name}, {each}", take(each)) for each in header.segment_files)]:
        for each in part.signal_files:
            take(each)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for each in sorted(files):
            member = zipfile.ZipInfo(each)
            member.create_system = 3  # otherwise that of the machine
            archive.writestr(member, files.pop(each))
    return out.getvalue()


def read_zipped_record(name: str, members: list[str], read: Read) -> list[Trace]:
    paths = [PurePosixPath(each) for each in members if each.lower().endswith(".hea")]
    headers = {path: parse_header(f"{name}, {path}", read(str(path))) for path in paths}
    segments = {path.with_name(each) for path, header in headers.items() for each in header.segment_files}
    records = [path for path in paths if path not in segments]
    if len(records) > 1:  # a monitor's numerics lie beside its waveforms, under the same name with an n
        stems = {path.stem for path in records}
        records = [path for path in records if not (path.stem.endswith("n") and path.stem[:-1] in stems)]
    if len(records) != 1:
        listed = ", ".join(path.stem for path in records[:5])
        raise InputError(f"{name}: it holds {len(records)} WFDB records ({listed}); pack one in each zip")

    def beside(file: str) -> bytes:
        if (path := str(records[0].with_name(file))) not in present:
            raise InputError(f"{name}: the record needs {file}, which is not in the zip")
        return read(path)

    present = set(members)
    return read_record(name, headers[records[0]], beside)
