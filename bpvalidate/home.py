"""The folder that holds one installation's data. Commands that store nothing never create it."""

import os
import secrets
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path

HOME = Path(os.environ.get("BPVALIDATE_HOME") or user_data_path("bpvalidate")).expanduser().resolve()


def make_home() -> Path:
    HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    return HOME


@cache
def stored_secret_key() -> str:
    """Made at random on first use, and readable by its owner alone."""
    path = make_home() / "secret-key"
    with FileLock(HOME / "secret-key.lock"):
        if not path.exists() or not path.stat().st_size:
            path.touch(mode=0o600)
            path.write_text(secrets.token_urlsafe(50))
        return path.read_text().strip()
