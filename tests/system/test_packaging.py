"""Installs from the package index, so it runs only when asked for: make test ARGS="-m packaging"."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from tests.system.processes import installed

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_outside_the_checkout(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip, package = [tmp_path / "venv/bin/pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-compile", package], check=True)

    with installed(tmp_path, program=tmp_path / "venv/bin/bpvalidate") as site:
        assert str(tmp_path) in site.python("import studies; print(studies.__file__)")
        site.start("demo")
        assert "Sign in" in requests.get(site.url).text
        for name in ("bpvalidate/site.css", "plotly/plotly.min.js"):
            assert requests.get(f"{site.url}/static/{name}").ok
        (tmp_path / "t.csv").write_text("subject,ref_sbp,device_sbp\n1,120,122\n2,130,131\n")
        site.run("validate", "t.csv", "--out", "report.html")
        assert "Plotly.newPlot" in (tmp_path / "report.html").read_text()
        site.run("validate", "t.csv", "--out", "report.pdf")
        assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
        assert json.loads(site.run("evaluate", "demo", "--estimator", "ridge", "--json").stdout)["subjects"] == 36
