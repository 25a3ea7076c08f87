"""The product's settings, with a throwaway data folder."""

import atexit
import os
import shutil
import tempfile

os.environ["BPVALIDATE_HOME"] = _home = tempfile.mkdtemp(prefix="bpvalidate-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)

from bpvalidate.settings import *  # noqa: E402, F403
from bpvalidate.settings import DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, as in use: an in-memory database locks differently.
    DATABASES["default"]["TEST"] = {"NAME": f"{_home}/test.sqlite3"}
