"""Times the report's page, from the request to the last byte: python -m benchmarks.report

The studies are simulated, and stored in a temporary folder. Storing the largest takes about ten minutes.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import django

from benchmarks.report_study import cuffless_table

SIZES = {"small": (85, 255), "liu": (3_077, 29_568), "tenfold": (30_770, 295_680)}  # subjects, pairs


def seconds(work: Callable[[], object], repeats: int) -> str:
    """Medians. On a busy machine, the processor time is the steadier figure."""

    def once() -> tuple[float, float]:
        wall, processor = time.perf_counter(), time.process_time()
        work()
        return time.perf_counter() - wall, time.process_time() - processor

    wall, processor = map(median, zip(*(once() for _ in range(repeats)), strict=True))
    return f"{wall:.2f} s ({processor:.2f} s CPU)"


def stored_methods(name: str) -> list[Any]:
    """The device, and its readings again as a run with three baselines: the same work for the report."""
    from django.db import transaction

    from studies.actions.audit import COMMAND_LINE
    from studies.actions.imports import import_table
    from studies.actions.methods import store_estimates
    from studies.actions.studies import NewStudy
    from studies.formats.tables.study_table import parse_study_table
    from studies.loading import load_outcomes
    from studies.models import Method

    methods = Method.objects.filter(study__slug=name, baseline_for=None).order_by("pk")
    with transaction.atomic():
        if not methods.exists():
            table = parse_study_table("simulated.csv", cuffless_table(*SIZES[name]))
            import_table(
                table, lambda _: b"", into=NewStudy(name, name, cuffless=True, simulated=True), by=COMMAND_LINE
            )
        if methods.count() == 1:
            create, outcomes = methods.get().study.methods.create, load_outcomes(methods.get())
            store_estimates(run := create(kind="estimator", name="run", title="Run"), outcomes)
            for each in ("training-mean", "demographics", "carried-forward"):
                store_estimates(create(kind="baseline", name=each, title=each, baseline_for=run), outcomes)
    return list(methods)


def measure(name: str, options: argparse.Namespace, folder: Path) -> str:
    from django.core.cache import caches
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from studies.models import User

    subjects, pairs = SIZES[name]
    url, run_url = (method.get_absolute_url() for method in stored_methods(name))
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get_or_create(username=name, is_superuser=True)[0])

    def fetch(address: str) -> bytes:
        response = client.get(address)
        if response.status_code != 200:
            raise SystemExit(f"{address} answered {response.status_code}")
        return response.getvalue()

    def afresh(address: str) -> None:
        caches["reports"].clear()
        fetch(address)

    with CaptureQueriesContext(connection) as queries:
        size = len(fetch(url))
    line = f"{subjects:,} subjects, {pairs:,} pairs: {len(queries)} queries, {size / 1e6:.2f} MB"
    line += f", page {seconds(partial(afresh, url), options.repeats)}"
    line += f", again {seconds(partial(fetch, url), options.repeats)}"
    if name == "tenfold":  # it is here only to show how the page's time grows
        return line
    line += f", a run's page {seconds(partial(afresh, run_url), options.repeats)}"
    for extension in ("pdf", "xlsx") if options.exports else ():
        line += f", {extension} {seconds(partial(fetch, f'{url}report.{extension}'), 1)}"
    if options.browser:
        (file := folder / f"{name}.html").write_bytes(fetch(f"{url}report.html"))
        line += in_browser(options.browser, file)
    return line


def in_browser(chromium: str, file: Path) -> str:
    from playwright.sync_api import sync_playwright

    zoom = """async () => {
        const start = performance.now();
        await Plotly.relayout("bland-altman-sbp", {"xaxis.range": [100, 140]});
        await new Promise(requestAnimationFrame);
        return (performance.now() - start) / 1000;
    }"""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(file.as_uri())
        page.wait_for_function("[...document.querySelectorAll('[data-plot]')].every((plot) => plot.on)")
        return f", all plots drawn {page.evaluate('performance.now() / 1000'):.1f} s, zoom {page.evaluate(zoom):.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--browser", metavar="PATH", help="a Chromium, in which to time the self-contained HTML")
    parser.add_argument("--exports", action="store_true", help="also time the PDF and the workbook")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="store the studies here, and reuse them next time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        (folder := options.keep or Path(temporary)).mkdir(exist_ok=True)
        os.environ.update(BPVALIDATE_HOME=str(folder), DJANGO_SETTINGS_MODULE="bpvalidate.settings", DATABASE_URL="")
        django.setup()
        from django.core.management import call_command

        call_command("migrate", verbosity=0)
        for name in options.sizes:
            print(measure(name, options, folder), flush=True)


if __name__ == "__main__":
    main()
