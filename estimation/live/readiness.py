"""Whether this web process can answer a press at once. A model loads in the background while the trace is watched."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from threading import Lock

from estimation.frozen.freezing import MOST_THAWED, thaw
from estimation.live.network_process import child, load_network
from estimation.models import FrozenModel
from studies.errors import InputError

_TRY_AGAIN_AFTER_S = 30
_MOMENT_S = 0.05  # a load that is over in this time is never shown


@dataclass(frozen=True, slots=True)
class Readiness:
    is_loading: bool = False
    problem: str = ""  # why it cannot be loaded
    child_pid: int | None = None  # of the process that has the network
    since: float = field(default_factory=time.monotonic)

    @property
    def is_outdated(self) -> bool:
        if self.problem:
            return time.monotonic() - self.since > _TRY_AGAIN_AFTER_S
        return self.child_pid not in (None, child.pid)


_loader = ThreadPoolExecutor(1)
_loads: dict[str, Future[Readiness]] = {}  # by SHA-256, the latest asked for last
_turn = Lock()


def readiness_of(model: FrozenModel) -> Readiness:
    """Asking starts the load."""
    with _turn:
        load = _loads.pop(model.sha256, None)
        if not load or (load.done() and load.result().is_outdated):
            load = _loader.submit(_load, model.sha256)
        _loads[model.sha256] = load
        for forgotten in list(_loads)[:-MOST_THAWED]:
            del _loads[forgotten]
    return load.result() if wait([load], _MOMENT_S).done else Readiness(is_loading=True)


def _load(sha256: str) -> Readiness:
    try:
        is_network = thaw(sha256).recipe.estimator.is_network
        return Readiness(child_pid=load_network(sha256) if is_network else None)
    except InputError as error:
        return Readiness(problem=str(error))
    except Exception as error:  # each kind of file store has exceptions of its own, and the trace must go on
        return Readiness(problem=f"{type(error).__name__}: {error}")
