"""A real recording, through a pseudo-terminal, the recorder and a server, to a number in a browser."""

import json
import re
import socket

from numpy.testing import assert_array_equal
from playwright.sync_api import expect

from tests.system.conftest import sign_in
from tests.system.live import PASSWORD, RATE_HZ, arrange, real_rows, recording
from tests.system.processes import installed, wait_for
from tests.system.test_pages_in_browser import faults_of


def test_from_a_serial_sensor_through_an_outage_to_an_estimate(installation, real_data, new_page, tmp_path):
    token, rows = arrange(installation, real_data, "ridge", ("04", "22", "41")), real_rows(real_data)
    (tmp_path / "laptop").mkdir()
    with installed(tmp_path / "laptop") as laptop, socket.create_server(("127.0.0.1", 0)) as dead_site:
        laptop.environment["BPVALIDATE_TOKEN"], port = token, dead_site.getsockname()[1]
        with recording(laptop, f"http://127.0.0.1:{port}", rows, head_start_s=15) as recorder:
            dead_site.settimeout(60)
            dead_site.accept()[0].close(), dead_site.close()
            wait_for(lambda: "cannot be reached" in laptop.logs)
            installation.start("serve", port=port)

            page = sign_in(new_page(), installation, "pat", PASSWORD)
            page.goto(f"{installation.url}/studies/ward/live/")
            expect(page.get_by_text("Good signal")).to_be_visible()
            page.get_by_label("Subject").select_option(label="NEW")
            page.get_by_role("button", name="Store the last 20 s").dblclick()
            expect(page.locator("#result")).to_contain_text(re.compile(r"\d+/\d+ mmHg For research only"))
            assert faults_of(page) == []
            recorder.terminate()
            assert recorder.wait(30) == 0, laptop.logs
        assert "answers again" in laptop.logs and not laptop.home.exists()

    [link] = page.locator("#stored th a").all()
    download = installation.url + link.get_attribute("href") + "file/"
    ecg, ppg = (each["samples"] for each in json.loads(page.request.get(download).body())["channels"])
    [first] = [at for at in range(len(rows) - 50) if rows[at : at + 50, 1].tolist() == ppg[:50]]
    assert_array_equal([ecg, ppg], rows[first : first + 20 * RATE_HZ].T)
    expect(page.get_by_text("the signal is stale")).to_be_visible()
    assert "Traceback" not in installation.logs
