import threading

import pytest

from studies.boards import latest as overviews
from studies.boards.latest import Overview, overview
from tests.helpers import store
from tests.system.processes import wait_for


@pytest.fixture
def large(db, monkeypatch):
    monkeypatch.setattr(overviews, "MOST_MEASUREMENTS_AT_ONCE", 1)
    study = store("subject,ref_sbp", "1,120", "2,130")
    study.refresh_from_db()
    return study


def test_a_large_studys_figures_are_made_apart_and_old_ones_are_marked(large):
    def look(compute):
        return overview(large, "figures", compute)

    assert look(lambda: "first") == Overview(None, is_current=False)
    assert wait_for(lambda: look(lambda: "again").value) == "first"

    store("subject,ref_sbp", "3,140", into=large)
    large.refresh_from_db()
    may_finish = threading.Event()
    assert look(lambda: may_finish.wait() and "second") == Overview("first", is_current=False)
    may_finish.set()
    wait_for(lambda: look(lambda: "again") == Overview("second", is_current=True))


def test_a_failure_reaches_the_next_request(large):
    with pytest.raises(ZeroDivisionError):
        wait_for(lambda: overview(large, "broken", lambda: 1 / 0).value)
