import os
import signal
import subprocess
import sys
import time

import pytest

from studies.child_process import Child, ChildError
from tests.system.processes import wait_for


def test_a_child_that_fails_dies_or_hangs_says_so_and_the_next_call_works():
    child = Child(longest_s=60)
    first = child.call(os.getpid)
    with pytest.raises(RuntimeError, match="ValueError: invalid literal"):
        child.call(int, "x")
    assert child.call(os.getpid) == child.pid == first != os.getpid()

    with pytest.raises(ChildError, match="stopped"):
        child.call(os.kill, first, signal.SIGKILL)
    os.kill(child.call(os.getpid), signal.SIGKILL)
    wait_for(lambda: child.pid is None)

    hanging = child.call(os.getpid)
    child.longest_s = 0.05
    with pytest.raises(ChildError, match="did not answer"):
        child.call(time.sleep, 60)
    with pytest.raises(ProcessLookupError):
        os.kill(hanging, 0)


def test_a_child_ends_with_a_parent_that_is_killed():
    script = "import os; from studies.child_process import Child; child = Child(longest_s=60)\n"
    script += "print(child.call(os.getppid) == os.getpid(), flush=True); os.kill(os.getpid(), 9)"
    # The output ends only when the child, which shares it, has ended too.
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).stdout == b"True\n"
