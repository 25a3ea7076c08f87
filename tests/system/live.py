"""An installation with a frozen model, and a sensor that plays a real recording into a pseudo-terminal."""

import os
import threading
import time
from contextlib import contextmanager

import numpy as np

from studies.formats.waveform_files import read_waveform

RATE_HZ = 125
PASSWORD = "a long passphrase"
_ARRANGE = """
import io
from django.core.management import call_command
from studies.actions import devices, members, subjects
call_command("import_study", "study.csv", "--study", "ward", stdout=io.StringIO())
flags = ["--estimator", {estimator!r}, "--calibration", "none", "--freeze", "model.skops"]
flags += ["--set", "width=0.125", "--set", "epochs=2"] * ({estimator!r} == "cnn")  # small, to be quick
call_command("evaluate", "ward", *flags, stdout=io.StringIO())
study = Study.objects.get()
members.set_member(study, User.objects.create_user("pat", password={password!r}), "coordinator", by="a test")
subjects.enrol_subject(study, {{"code": "NEW", "age": 64.0, "sex": "F"}}, by="a test")
print(devices.add_device(study, name="Finger clip", by="a test")[1])
"""


def arrange(installation, real_data, estimator, records):
    """The model is trained on these BIDMC records. Returns the device's token."""
    header, *rows = (real_data / "bidmc/study.csv").read_text().splitlines()
    rows = [row.replace("bidmc_", f"{real_data}/bidmc/bidmc_") for row in rows if row[1:3] in records]
    (installation.folder / "study.csv").write_text("\n".join([header, *rows]))
    return installation.python(_ARRANGE.format(estimator=estimator, password=PASSWORD))


def real_rows(real_data):
    """Lead II and the PPG of BIDMC record 09."""
    channels = {each.name: each for each in read_waveform(real_data / "bidmc/bidmc_09_Signals.csv").channels}
    return np.column_stack([channels["II"].samples, channels["PLETH"].samples])


@contextmanager
def recording(installation, site, rows, *, head_start_s):
    """Gives the recorder's process. The first seconds come at once, and the rest at their own pace."""
    near, far = os.openpty()
    flags = ["--serial", os.ttyname(far), "--rate", RATE_HZ, "--columns", "ecg,ppg", "--site", site]
    recorder, stop = installation.spawn("record", *flags), threading.Event()

    def play():
        while "Streaming" not in recorder.log.read_text() and not stop.wait(0.05):
            pass
        os.write(near, b"ready\r\n")
        started = time.monotonic() - head_start_s
        for number, (ecg, ppg) in enumerate(rows.tolist()):
            if stop.wait(max(0, started + number / RATE_HZ - time.monotonic())):
                return
            os.write(near, f"{ecg},{ppg}\r\n".encode())

    player = threading.Thread(target=play, daemon=True)
    player.start()
    try:
        yield recorder
    finally:
        stop.set()
        player.join(5)
        os.close(near), os.close(far)
