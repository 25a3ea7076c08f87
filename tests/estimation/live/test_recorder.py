import json
import os
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from estimation.live.recorder import sources, streaming
from estimation.live.recorder.backlog import Backlog
from estimation.live.recorder.sources import LineReader
from estimation.live.tail import KEPT_S, Lead, Stretch, extended, last_window
from studies.errors import InputError

PPG = Lead("ppg", "ppg", 10)


def numbered(lead, first, end):
    return Stretch(lead, first, np.arange(first, end, dtype=float))


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(1, 300)), min_size=1, max_size=8))
def test_however_batches_overlap_each_sample_is_kept_once(batches):
    tail = numbered(PPG, 0, 0)
    for repeated, new in batches:
        tail = extended(tail, numbered(PPG, max(0, tail.end - repeated), tail.end + new))
    assert_array_equal(tail.samples, np.arange(sum(new for _, new in batches))[-KEPT_S * 10 :])


def test_skipped_samples_are_a_gap():
    assert_array_equal(extended(numbered(PPG, 0, 2), numbered(PPG, 4, 5)).samples, [0, 1, np.nan, np.nan, 4])
    assert len(extended(numbered(PPG, 0, 2), numbered(PPG, 2**40, 2**40 + 1)).samples) == KEPT_S * 10


def test_channels_of_two_rates_start_together():
    slow, fast = last_window([numbered(PPG, 50, 300), numbered(Lead("ecg", "ecg", 500), 2500, 14980)]).channels
    assert (slow.samples[0] / 10, slow.duration_s) == (fast.samples[0] / 500, fast.duration_s) == (9.9, 20)


def test_a_slower_accelerometer_does_not_move_the_pulse_against_the_ecg():
    leads = Lead("ecg", "ecg", 256), Lead("ppg", "ppg", 64), Lead("acc_x", "acc", 25)
    ecg, ppg, _ = last_window([numbered(each, 0, int(23.3 * each.rate_hz)) for each in leads]).channels
    assert ecg.samples[0] / 256 == ppg.samples[0] / 64


def test_a_full_backlog_counts_what_it_drops_and_keeps_the_numbers():
    backlog = Backlog([PPG], most_samples=4)
    backlog.add([np.array([0.0, 1])])
    on_its_way = backlog.oldest()
    backlog.add([np.array([2.0, 3])])
    backlog.add([np.array([4.0, 5])])
    backlog.confirm(on_its_way)
    [stretch] = backlog.oldest().stretches
    assert (backlog.dropped, stretch.first, stretch.samples.tolist()) == (2, 2, [2, 3, 4, 5])


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_lines_read_alike_however_they_are_cut(size):
    text = b"2,9\r\nSensor ready\r\n1,2\r\n3 4\n\n5;6;\recg:7, ppg:-8e0\n9,\xff\n1,2,3\n,4\ninf,1\n10\t11\n12,1"
    reader = LineReader(2, (said := []).append)
    rows = np.concatenate([reader.rows(text[at : at + size]) for at in range(0, len(text), size)])
    assert_array_equal(rows, [[1, 2], [3, 4], [5, 6], [7, -8], *[[np.nan] * 2] * 3, [np.nan, 1], [10, 11]])
    assert "Sensor ready" in said[0]


def test_a_silent_sensor_leaves_a_gap_and_an_unplugged_one_says_so(monkeypatch):
    monkeypatch.setattr(sources, "_GAP_AFTER_S", 0.05)
    near, far = os.openpty()
    source = sources.sensor(os.ttyname(far), baud=9600, rate_hz=100, columns=["n", "ppg"], kinds={}, say=print)
    pieces = source.pieces(threading.Event())
    os.write(near, b"\n0,9\n1,5\n")
    assert next(pieces)[0].tolist()[-1] == 5
    threading.Timer(0.4, os.write, (near, b"2,6\n")).start()
    [gap], [after] = next(pieces), next(pieces)
    assert len(gap) >= 40 and np.isnan(gap).all() and after.tolist() == [6]
    os.close(near), os.close(far)
    with pytest.raises(InputError, match="disconnected"):
        next(pieces)


@contextmanager
def site(*mishaps):
    """It takes every batch, and answers the first ones with these statuses; 0 is no answer."""
    tails, mishaps = {}, list(mishaps)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            for each in json.loads(self.rfile.read(int(self.headers["Content-Length"])))["channels"]:
                lead = Lead(each["name"], each["kind"], each["rate_hz"])
                sent = Stretch(lead, each["first"], np.array(each["samples"], dtype=float))
                tails[lead.name] = extended(tails.get(lead.name, numbered(lead, 0, 0)), sent)
            if status := mishaps.pop(0) if mishaps else 200:
                self.send_response(status)
                self.send_header("Location", "/elsewhere/")
                self.end_headers()
                self.wfile.write(json.dumps({"next": [each.end for each in tails.values()]}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield ["--site", f"http://127.0.0.1:{server.server_port}", "--token", "t"], tails
        finally:
            server.shutdown()


@pytest.fixture
def file(tmp_path):
    channels = [("ECG", 500, 400), ("PLETH", 50, 30), ("ABP", 50, 40), ("RESP", 50, 40), ("acc_x", 25, 20)]
    content = [{"name": name, "rate_hz": rate, "samples": list(range(count))} for name, rate, count in channels]
    (path := tmp_path / "a.json").write_text(json.dumps({"channels": content}))
    return path


def test_a_replay_keeps_its_pace_and_loses_nothing_in_an_outage(command, file, monkeypatch):
    monkeypatch.setattr(streaming, "_RETRY_EVERY_S", 0.06)
    started = time.monotonic()
    with site(0, 503, 200, 429, 0) as (flags, tails):
        assert command("record", "--replay", file, *flags) == "Sent 460 samples.\n"
    assert time.monotonic() - started >= 0.8
    assert list(tails) == ["ECG", "PLETH", "acc_x"]
    assert_array_equal(tails["ECG"].samples, np.arange(400))
    assert_array_equal(tails["PLETH"].samples, [*range(30), *[np.nan] * 10])


@pytest.mark.parametrize("status", [302, 401])
def test_a_refusal_or_a_redirect_ends_the_recorder(command, file, status):
    with site(status) as (flags, _), pytest.raises(CommandError, match=f"refused the stream with status {status}"):
        command("record", "--replay", file, *flags)


def test_wrong_flags_are_explained(command, file):
    port = ["--serial", file.with_name("absent")]
    with site() as (flags, tails):
        for wrong, words in (
            (port, "give its sampling rate"),
            ([*port, "--rate", "nan"], "outside 10 to"),
            ([*port, "--rate", 100], "cannot be opened"),
            ([*port, "--rate", 100, "--columns", "a,b"], "use --channel"),
            ([*port, "--rate", 100, "--columns", "acc_x,b"], "use --channel"),
            ([*port, "--rate", 100, "--columns", "ppg,PPG"], "a name of its own"),
            ([*port, "--rate", 100, "--channel", "led=ppg"], "no column is named 'led'"),
            (["--replay", file, "--site", "ward"], "the site's address"),
            (["--replay", file, "--token", " "], "BPVALIDATE_TOKEN"),
        ):
            with pytest.raises(CommandError, match=words):
                command("record", *flags, *wrong)
    assert not tails
