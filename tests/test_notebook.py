import os
import re
import subprocess
import sys

import pandas as pd
import pytest

from bpvalidate.notebook import InputError, validate
from tests.helpers import ROOT


def test_the_manuals_example_runs_without_django():
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "notebook.md").read_text(), re.DOTALL)[1]
    check = "import sys; assert 'django' not in sys.modules; assert sorted(figure.data[0].y) == [-1, 2, 2, 5]"
    environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    done = subprocess.run([sys.executable, "-c", example + check], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    mean_error, pte, _ = map(float, done.stdout.split())
    # By hand: the errors are 2, -1, 5 and 2; and the normal law puts 90 % of errors of 1 ± 6 within 10.
    assert (mean_error, pte) == (2, pytest.approx(0.90, abs=0.01))


def test_a_dataframe_with_gaps_and_an_index_gives_the_report_of_its_file(tmp_path):
    frame = pd.DataFrame({"subject": [1, 1, 2], "ref_sbp": [120, 124, 141], "device_sbp": [122, None, 146]})
    frame.to_csv(tmp_path / "study.csv", index=False)
    of_frame, of_file = validate(frame.set_index("subject")).to_dict(), validate(tmp_path / "study.csv").to_dict()
    assert (of_frame["pairs"], of_frame["sbp"]) == (2, of_file["sbp"])


def test_a_bad_cell_is_named():
    with pytest.raises(InputError, match="row 3, column ref_sbp"):
        validate(pd.DataFrame({"subject": [1, 2], "ref_sbp": [120, 1200], "device_sbp": [122, 120]}))
