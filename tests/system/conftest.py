"""Real processes: an installation with its own data folder and database, its server, and a browser."""

import os
import re
import shutil
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.system.processes import Postgres, Redis, installed


@pytest.fixture
def installation(tmp_path):
    with installed(tmp_path, os.environ.get("DATABASE_URL"), os.environ.get("REDIS_URL")) as installation:
        yield installation


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with installed(folder, os.environ.get("DATABASE_URL"), os.environ.get("REDIS_URL")) as installation:
        installation.start("demo")
        yield installation


@pytest.fixture(scope="session")
def postgres():
    if not Postgres.is_installed():
        pytest.skip("PostgreSQL is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    if not shutil.which("redis-server"):
        pytest.skip("Redis is not installed")
    with Redis() as server:
        yield server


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

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def open_page(**options):
        contexts.append(context := browser.new_context(**options))
        context.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), refuse)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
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
