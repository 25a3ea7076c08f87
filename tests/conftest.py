import io
import os
from pathlib import Path

import pytest
from django.core.management import call_command
from hypothesis import settings

from studies.actions.audit import COMMAND_LINE
from studies.actions.members import set_member
from studies.models import MemberRole, User

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

pytest_plugins = ["tests.site", "tests.sign_in"]

_SLOW_FOLDERS = {"system", "releases", "deep"}
_NOT_QUICK = {"db", "transactional_db", "live_server", "real_data"}
REAL_DATA = Path(os.environ.get("BPVALIDATE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    # The slow ones go first, or one worker would be left with them while the other is idle.
    items.sort(key=lambda item: not (item.path.parent.name == "system" or item.path.name == "test_on_a_server.py"))


def pytest_itemcollected(item):
    if not (item.path.parent.name in _SLOW_FOLDERS or _NOT_QUICK & set(item.fixturenames)):
        item.add_marker("quick")
    if "db" in item.fixturenames and "real_data" not in item.fixturenames:
        item.add_marker("stack")


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the public data sets are absent; BPVALIDATE_TEST_DATA names their folder")
    return REAL_DATA


@pytest.fixture
def command():
    """Runs a command in this process and returns its standard output."""

    def run(*arguments):
        out = io.StringIO()
        call_command(*map(str, arguments), stdout=out, stderr=io.StringIO())
        return out.getvalue()

    return run


@pytest.fixture
def member(db):
    def add(study, role, name=None):
        user = User.objects.create_user(name or role, password="a long passphrase")
        set_member(study, user, MemberRole(role), by=COMMAND_LINE)
        return user

    return add
