"""A watch's study, from the questions to the export: one subject, two observers and the device's uploads."""

import json
import re

import pytest
import requests
from playwright.sync_api import expect

from tests.system.bedside import TABLET, add_member, admit, begin_study, choose, fill, follow, press, type_reading

TABLE = """\
subject,session,test,step,obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp,device_sbp,device_dbp
007,1,calibration,R1,120,78,122,80,,
007,1,calibration,R2,118,80,120,82,,
007,1,calibration,T2,,,,,120,80
007,1,static,R0,124,82,126,82,,
007,1,static,T0,,,,,131,88
007,1,static,R1,120,80,122,80,,
007,1,static,T1,,,,,123,79
007,1,static,R2,122,78,124,82,,
007,1,static,T2,,,,,126,81
007,1,static,R3,122,82,124,82,,
007,1,static,T3,,,,,127,83
007,1,static,R4,120,80,122,80,,
007,1,exercise,R1,148,84,152,84,,
007,1,exercise,T1,,,,,140,83
007,1,exercise,R2,164,88,168,88,,
007,1,exercise,T2,,,,,146,82
007,1,exercise,R3,170,86,170,90,,
007,3,recalibration,R1,128,84,130,84,,
007,3,recalibration,T1,,,,,124,82
007,3,recalibration,R2,130,86,132,86,,
007,3,recalibration,T2,,,,,122,84
007,3,recalibration,R3,130,84,132,84,,
"""
# Each test reading is compared with the mean of the two references around it. Pairs, mean error, SD:
BY_HAND = {
    ("static", "sbp"): (3, 3, 2),  # 123 - 122, 126 - 123, 127 - 122
    ("static", "dbp"): (3, 1 / 3, (7 / 3) ** 0.5),  # 79 - 80, 81 - 81, 83 - 81
    ("exercise", "sbp"): (2, -20, 8**0.5),  # 140 - 158, 146 - 168: far beyond the 12/8 rule, which does not apply
    ("exercise", "dbp"): (2, -4.5, 4.5**0.5),  # 83 - 86, 82 - 88
    ("recalibration", "sbp"): (2, -7.5, 4.5**0.5),  # 124 - 130, 122 - 131
    ("recalibration", "dbp"): (2, -2, 2**0.5),  # 82 - 85, 84 - 85
}


def figures(report):
    return {
        (test["name"], pressure): (test["pairs"], test[pressure]["mean_error"], test[pressure]["sd_error"])
        for test in report["tests"]
        for pressure in ("sbp", "dbp")
        if test["pairs"]
    }


def download(page, text, folder):
    with page.expect_download() as started:
        page.get_by_text(text, exact=True).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_a_watchs_course_gives_the_figures_of_a_calculation_by_hand(installation, new_page, tmp_path):
    installation.start("serve", "--only", "web")
    page = begin_study(new_page(), installation)
    choose(page, Kind_of_device="Cuffless", Calibration="Calibrated for each person")
    page.get_by_label("A calibration lasts").fill("28")
    press(page, "Create study")
    follow(page, "Edit the plan")
    for kind in ("exercise", "recalibration"):
        row = page.get_by_role("row").filter(has=page.locator(f"option[value={kind}]:checked"))
        fill(row, Pairs="2")
    press(page, "Save the plan")
    follow(page, "Next: add the team")
    observers = [add_member(page, installation, new_page(**TABLET), name, "observer") for name in ("left", "right")]
    follow(page, "Devices")
    fill(page, Name="Watch")
    press(page, "Add device")
    headers = {"Authorization": f"Bearer {page.locator('#token').inner_text()}"}

    def take(test):
        for _, _, _, step, *values in (line.split(",") for line in TABLE.splitlines() if f",{test}," in line):
            if step.startswith("R"):
                label = f"calibration reference {step[1]}" if test == "calibration" else step
                type_reading(observers[0], label, *values[:2])
                type_reading(observers[1], label, *values[2:4])
            elif test == "calibration":
                expect(page.get_by_text("The references' mean is 120/80")).to_be_visible()
                type_reading(page, "value given to the device", *values[4:])
            else:
                expect(page.locator("#turn h2")).to_have_text(f"Now: {step}")
                sent = {"subject": "007", "step": step, "sbp": values[4], "dbp": values[5]}
                answer = requests.post(f"{installation.url}/api/v1/readings/", json=sent, headers=headers, timeout=30)
                assert answer.json()["matched"]
                for observer in observers:
                    assert not re.search(r"\b\d{2,3}/\d{2,3}\b|\b1\d\d\b", observer.locator("main").inner_text())

    follow(page, "Visits", "Enrol a subject")
    fill(page, Code="007")
    press(page, "Enrol")
    admit(page)
    follow(page, "Start a session")
    choose(page, Observer_1="left", Observer_2="right")
    press(page, "Start session")
    take("calibration")
    press(page, "Start the next test: Static")
    take("static")
    press(page, "Start the next test: Exercise")
    take("exercise")
    expect(page.locator("#change")).to_contain_text("SBP +50, DBP +8 mmHg")
    press(page, "Finish session")

    # The later visit is made too early, so it asks first. The observers are remembered.
    follow(page, "Subject 007", "Start a session")
    choose(page, Visit="Visit 3: Before recalibration")
    press(page, "Start session")
    expect(page.get_by_text("This visit is due from")).to_be_visible()
    fill(page, Why_it_is_made_today="goes abroad")
    press(page, "Start session")
    take("recalibration")
    press(page, "Finish session")

    follow(page, "Results", "Read the report")
    expect(page.locator("#by-test").get_by_role("row", name="Exercise")).to_contain_text(re.compile("[-−]20.0 ± 2.8"))
    stored = json.loads(download(page, "JSON", tmp_path).read_text())
    assert figures(stored) == {key: pytest.approx(values) for key, values in BY_HAND.items()}

    follow(page, "Record", "Sign-off")
    (table := tmp_path / "by-hand.csv").write_text(TABLE)
    for source in (table, download(page, "Download zip", tmp_path)):
        assert figures(json.loads(installation.run("validate", source, "--json").stdout)) == figures(stored)
