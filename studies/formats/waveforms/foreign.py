"""Formats that are known but not read, each with the way to a file that is."""

import re
from typing import NamedTuple

from studies.errors import InputError

_HEAD_BYTES = 2000


class _Foreign(NamedTuple):
    name: str
    way_out: str
    start: bytes = b""  # a pattern for the first bytes
    suffixes: tuple[str, ...] = ()  # for binary formats without a known signature


_BIOSIG = "convert it to EDF, for example with BioSig's save2gdf"
_AS_COLUMNS = "save the samples as CSV or Parquet, with a column for each channel"
_FOREIGN = (
    _Foreign("a LabChart document", "export it from LabChart as text", suffixes=(".adicht", ".adidat")),
    _Foreign("a LabChart binary export", "export it from LabChart as text", rb"CFWB"),
    _Foreign("a Finapres NOVA measurement", "export it from NOVAScope as CSV", suffixes=(".nsc",)),
    _Foreign("a Spike2 file", "export it from Spike2 as spreadsheet text", rb"..\(C\) CED", (".smr", ".smrx")),
    _Foreign("a LabVIEW TDMS file", f"open it in LabVIEW or with npTDMS, and {_AS_COLUMNS}", rb"TDS[mh]"),
    _Foreign("a TMSi Poly5 file", "convert it to EDF with TMSi's software", rb"POLY SAMPLE FILE"),
    _Foreign("a BrainVision file", "export the recording as EDF", rb"(\xef\xbb\xbf)?Brain ?Vision Data Exchange"),
    _Foreign("an Axon ABF file", "export it from Clampfit as text", rb"ABF[ 2].{0,20}\0"),
    _Foreign("an MNE FIF file", "export it from MNE as EDF", suffixes=(".fif",)),
    _Foreign("a GDF file", _BIOSIG, rb"GDF \d"),
    _Foreign("an SCP-ECG file", _BIOSIG, rb".{16}SCPECG", (".scp",)),
    _Foreign("an ISHNE Holter file", _BIOSIG, rb"ISHNE1\.0"),
    _Foreign("an MFER file", _BIOSIG, rb"@ MFR", (".mwf",)),
    _Foreign("an HL7 aECG file", _BIOSIG, rb".{0,3}<.*<AnnotatedECG"),
    _Foreign("an XML file", _AS_COLUMNS, rb"(\xef\xbb\xbf)?<\?xml"),
    _Foreign("a DICOM file", f"read its waveform with pydicom, and {_AS_COLUMNS}", rb".{128}DICM"),
    _Foreign("a Garmin FIT file", "convert it to CSV with the FIT SDK's FitCSVTool", rb"[\x0c\x0e].{7}\.FIT"),
    _Foreign("an HDF5 file", f"{_AS_COLUMNS}; OpenSignals can save a recording as text", rb"\x89HDF\r\n"),
    _Foreign("a sound file", f"{_AS_COLUMNS}, and give their rate", rb"RIFF....WAVE|fLaC|OggS|ID3[\2-\4]"),
    _Foreign("a video", f"extract the pulse wave, and {_AS_COLUMNS}", rb"\0...ftyp|RIFF....AVI "),
    _Foreign("a PDF", "it shows a trace at most, so export the samples from the device", rb"%PDF-"),
    _Foreign("a picture", "export the samples from the device", rb"\x89PNG|\xff\xd8\xff"),
    _Foreign("an old Excel workbook", "save the sheet as CSV", rb"\xd0\xcf\x11\xe0"),
    _Foreign("an SQLite database", _AS_COLUMNS, rb"SQLite format 3\0"),
    _Foreign("a Feather or Arrow file", _AS_COLUMNS, rb"ARROW1\0|FEA1"),
    _Foreign("a Python pickle", f"loading it would run code, so {_AS_COLUMNS}", rb"\x80[\2-\5]", (".pkl",)),
    _Foreign("an R data file", _AS_COLUMNS, rb"RD[AX][23]\n|X\n\0\0\0[\2\3]"),
    _Foreign(
        "a 7z, RAR, tar, bzip2, xz or zstd archive",
        "unpack it, or pack it as a zip",
        rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
    ),
)


def refuse_foreign(name: str, content: bytes, suffix: str) -> None:
    head = content[:_HEAD_BYTES]
    for each in _FOREIGN:
        if (each.start and re.match(each.start, head, re.DOTALL)) or (suffix in each.suffixes and b"\0" in head):
            raise InputError(f"{name}: this is {each.name}, which is not read; {each.way_out}")
