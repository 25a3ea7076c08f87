"""Time the live view from the press of its button to the number on the page, with a real recording.

python -m benchmarks.live [ESTIMATOR]
"""

import os
import shutil
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from estimation.live.tail import SAME_PRESS_WITHIN_S
from tests.system.conftest import sign_in
from tests.system.live import PASSWORD, arrange, real_rows, recording
from tests.system.processes import installed

DATA = Path(os.environ.get("BPVALIDATE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
TRAINED_ON = ("04", "06", "22", "24", "41", "47")
PRESSES = 10
TARGET_S = 2
# In the page, so that the time is the browser's own, up to the frame that shows the answer.
_PRESS = """() => new Promise((resolve) => {
  const result = document.getElementById("result"), started = performance.now();
  new MutationObserver((_, observer) => {
    if (result.textContent.includes("Storing")) return;
    observer.disconnect();
    requestAnimationFrame(() => resolve((performance.now() - started) / 1000));
  }).observe(result, { childList: true });
  document.querySelector("#measure button").click();
})"""


def press(page: Page) -> float:
    seconds = page.evaluate(_PRESS)
    answer = " ".join(page.inner_text("#result").split())
    if not (answer.startswith("Stored") and "mmHg" in answer):
        raise SystemExit(f"a press gave no new estimate: {answer}")
    time.sleep(SAME_PRESS_WITHIN_S + 0.5)
    return seconds


def main() -> None:
    estimator = sys.argv[1] if len(sys.argv) > 1 else "ridge"
    with TemporaryDirectory() as folder, installed(Path(folder)) as site, sync_playwright() as playwright:
        site.environment["BPVALIDATE_TOKEN"] = arrange(site, DATA, estimator, TRAINED_ON)
        site.start("serve")
        chromium = os.environ.get("BPVALIDATE_TEST_CHROMIUM") or shutil.which("chromium")
        page = sign_in(playwright.chromium.launch(executable_path=chromium).new_page(), site, "pat", PASSWORD)
        with recording(site, site.url, real_rows(DATA), head_start_s=20):
            opened = time.monotonic()
            page.goto(f"{site.url}/studies/ward/live/")
            page.get_by_text("Good signal").wait_for()
            page.get_by_label("Subject").select_option(label="NEW")
            page.locator("#measure button:enabled").wait_for(timeout=120_000)
            loading_s = time.monotonic() - opened
            times_s = [press(page) for _ in range(PRESSES)]
    print(
        f"{estimator}: ready {loading_s:.1f} s after the page was opened; "
        f"{PRESSES} presses: first {times_s[0]:.2f} s, median {statistics.median(times_s):.2f} s, "
        f"slowest {max(times_s):.2f} s; target {TARGET_S} s: {'met' if max(times_s) <= TARGET_S else 'MISSED'}"
    )


if __name__ == "__main__":
    main()
