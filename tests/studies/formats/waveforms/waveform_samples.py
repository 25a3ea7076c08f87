"""One small recording, written in each format by that format's own library."""

import gzip
import io
import json
import tempfile
import zipfile
from pathlib import Path

import edfio
import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import wfdb

from studies.errors import InputError
from studies.formats.waveform_files import packed, parse_waveform

RATE_HZ = 100
ECG, PPG = np.random.default_rng(1).integers(-2000, 2000, (2, 400)).astype(float)


def refusal(name, content, **how):
    with pytest.raises(InputError) as caught:
        parse_waveform(name, content.encode() if isinstance(content, str) else content, **how)
    assert name in str(caught.value)
    return str(caught.value)


def facts(waveform):
    return [(each.name, each.kind, each.rate_hz, len(each.samples)) for each in waveform.channels]


def written(write):
    write(out := io.BytesIO())
    return out.getvalue()


def zipped(files):
    def write(out):
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return written(write)


def as_csv(ecg, ppg):
    rows = (f"{index / RATE_HZ},{one},{other}\n" for index, (one, other) in enumerate(zip(ecg, ppg, strict=True)))
    return ("time,ecg,ppg\n" + "".join(rows)).encode()


def as_json(ecg, ppg):
    channels = [{"name": "ecg", "samples": ecg.tolist()}, {"name": "ppg", "samples": ppg.tolist()}]
    return json.dumps({"rate_hz": RATE_HZ, "channels": channels}).encode()


def as_edf(ecg, ppg, file=edfio.Edf, signal=edfio.EdfSignal):
    ranges = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)}
    signals = [signal(values, RATE_HZ, label=label, **ranges) for label, values in (("ecg", ecg), ("ppg", ppg))]
    return file(signals, annotations=[]).to_bytes()


def wfdb_files(ecg, ppg, fmt="16"):
    with tempfile.TemporaryDirectory() as folder:
        scale = {"fmt": [fmt] * 2, "adc_gain": [1, 1], "baseline": [0, 0]}
        counts = np.c_[ecg, ppg].astype(int)
        wfdb.wrsamp("r", RATE_HZ, ["mV", "NU"], ["ecg", "ppg"], d_signal=counts, write_dir=folder, **scale)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def as_wfdb(ecg, ppg, fmt):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in wfdb_files(ecg, ppg, fmt).items():
            Path(folder, name).write_bytes(content)
        return packed(Path(folder, "r.hea"))


def mat_5(variables, **how):
    content = written(lambda out: scipy.io.savemat(out, variables, **how))
    return b"MATLAB 5.0 MAT-file".ljust(116) + content[116:]  # without the date


def mat_7_3(fill):
    def write(out):
        with h5py.File(out, "w", userblock_size=512) as file:
            fill(file)

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + written(write)[128:]


def as_mat_7_3(ecg, ppg):
    return mat_7_3(lambda file: file.update(ecg=ecg[None], ppg=ppg[None], fs=[[float(RATE_HZ)]]))


def as_npy(ecg, ppg):
    table = np.rec.fromarrays([np.arange(len(ecg)) / RATE_HZ, ecg, ppg], names="time,ecg,ppg")
    return written(lambda out: np.save(out, table))


def parquet(columns, metadata=None):
    return written(lambda out: pq.write_table(pa.table(columns, metadata=metadata), out, write_page_checksum=True))


def as_labchart(ecg, ppg):
    rows = as_csv(ecg, ppg).partition(b"\n")[2].replace(b",", b"\t")
    return b"Interval=\t0.01 s\nChannelTitle=\tecg\tppg\nRange=\t2.000 V\t2.000 V\n" + rows


def as_opensignals(ecg, ppg):
    device = {"sensor": ["ECG", "BVP"], "label": ["ecg", "ppg"], "column": ["nSeq", "A1", "A2"], "sampling rate": 100}
    rows = (f"{index % 16}\t{one:g}\t{other:g}\t\n" for index, (one, other) in enumerate(zip(ecg, ppg, strict=True)))
    return f"# OpenSignals Text File Format\n# {json.dumps({'a': device})}\n# EndOfHeader\n{''.join(rows)}".encode()


WRITERS = {
    "w.csv": as_csv,
    "labchart.txt": as_labchart,
    "opensignals.txt": as_opensignals,
    "w.json": as_json,
    "w.edf": as_edf,
    "w.bdf": lambda ecg, ppg: as_edf(ecg, ppg, edfio.Bdf, edfio.BdfSignal),
    "212.hea": lambda ecg, ppg: as_wfdb(ecg, ppg, "212"),
    "flac.hea": lambda ecg, ppg: as_wfdb(ecg, ppg, "516"),
    "5.mat": lambda ecg, ppg: mat_5({"ecg": ecg, "ppg": ppg, "fs": RATE_HZ}),
    "7.mat": lambda ecg, ppg: mat_5({"ecg": ecg, "ppg": ppg, "fs": RATE_HZ}, do_compression=True),
    "7.3.mat": as_mat_7_3,
    "w.npy": as_npy,
    "w.npz": lambda ecg, ppg: written(lambda out: np.savez_compressed(out, ecg=ecg, ppg=ppg, fs=RATE_HZ)),
    "w.parquet": lambda ecg, ppg: parquet({"time_ms": 10 * np.arange(len(ecg)), "ecg": ecg, "ppg": ppg}),
    "w.csv.gz": lambda ecg, ppg: gzip.compress(as_csv(ecg, ppg), mtime=0),
    "w.zip": lambda ecg, ppg: zipped({"day/w.csv": as_csv(ecg, ppg), "__MACOSX/day/._w.csv": b"\0"}),
}
