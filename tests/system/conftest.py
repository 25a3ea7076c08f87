"""Real processes: an installation with its own data folder and database, its server, and a browser."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg2
import pytest
from playwright.sync_api import expect, sync_playwright

BPVALIDATE = Path(sys.executable).with_name("bpvalidate")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)
    return result


class Installation:
    def __init__(self, folder):
        self.folder, self.home, self.server = folder, folder / "home", None
        self.environment = {**os.environ, "BPVALIDATE_HOME": str(self.home)}
        del self.environment["DJANGO_SETTINGS_MODULE"]

    def run(self, *arguments, check=True):
        result = subprocess.run(
            [BPVALIDATE, *map(str, arguments)], env=self.environment, cwd=self.folder, capture_output=True, text=True
        )
        assert not check or result.returncode == 0, result.stderr
        return result

    def python(self, code):
        return self.run("shell", "--verbosity=0", "--command", code).stdout.strip()

    def start(self, command):
        log = self.folder / "server.log"
        with log.open("w") as file:
            self.server = subprocess.Popen(
                [BPVALIDATE, command, "--port", "0"],
                env=self.environment,
                cwd=self.folder,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        wait_for(lambda: "is at http" in log.read_text() or self.server.poll() is not None)
        assert self.server.poll() is None, log.read_text()
        self.url = re.search(r"http://[\d.:]+", log.read_text())[0]
        self.passwords = dict(re.findall(r"(demo-\S+) +(\S+)", log.read_text()))

    def kill(self):
        if self.server:
            with suppress(ProcessLookupError):
                os.killpg(self.server.pid, signal.SIGKILL)
            self.server.wait()


def _on_postgresql(statement):
    with closing(psycopg2.connect(os.environ["DATABASE_URL"])) as connection:
        connection.autocommit = True
        connection.cursor().execute(statement)


def _installation(folder):
    installation = Installation(folder)
    url, name = os.environ.get("DATABASE_URL"), f"test_{uuid.uuid4().hex}"
    if url:
        _on_postgresql(f"CREATE DATABASE {name}")
        installation.environment["DATABASE_URL"] = urlsplit(url)._replace(path=f"/{name}").geturl()
    yield installation
    installation.kill()
    if url:
        _on_postgresql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def installation(tmp_path):
    yield from _installation(tmp_path)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    for installation in _installation(tmp_path_factory.mktemp("demo")):
        installation.start("demo")
        yield installation


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("BPVALIDATE_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("Chromium is not on PATH; BPVALIDATE_TEST_CHROMIUM names it")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=path)) as browser:
        yield browser


@pytest.fixture
def new_page(browser):
    """Each page has its own cookies. A script error or a request to another host fails the test."""
    contexts, faults = [], []

    def local_only(route):
        if urlsplit(route.request.url).hostname in (None, "127.0.0.1"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def open_page(**options):
        contexts.append(context := browser.new_context(**options))
        context.route("**", local_only)
        page = context.new_page()
        page.on("pageerror", faults.append)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def sign_in(page, site, username, password=None):
    page.goto(site.url)
    page.get_by_label("Username").fill(username)
    page.get_by_label("Password").fill(password or site.passwords[username])
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    return page
