import re

from tests.helpers import ROOT


def test_every_test_that_the_page_on_part_11_names_exists():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/part-11.md").read_text()))
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert named
    assert named - set(re.findall(r"def (test_\w+)", source)) == set()
