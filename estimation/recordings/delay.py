"""The delay that a study states for its device."""

from estimation.jobs import queue
from estimation.models import StatedDelay
from estimation.signals.hints import checked_delay_ms
from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.models import Method, Study


def stated_delay_ms(study: Study | int) -> float | None:
    return StatedDelay.objects.filter(study=study).values_list("delay_ms", flat=True).first()


def state_delay(study: Study, delay_ms: float | None, *, reason: str, by: Actor) -> None:
    """None withdraws it."""
    reason = required_reason(reason)
    with changing(study, by) as trail:
        if delay_ms == stated_delay_ms(study):
            return
        store_delay(trail, delay_ms, reason)
        queue.queue_again(study.jobs.filter(run=None))
        for method in study.methods.filter(kind=Method.Kind.ESTIMATOR, outdated=False):
            trail.update("mark run stale", method, "the stated delay has changed", outdated=True)


def store_delay(trail: Trail, delay_ms: float | None, reason: str) -> None:
    """A step of an action."""
    row, is_new = StatedDelay.objects.get_or_create(
        study=trail.study, defaults={"delay_ms": checked_delay_ms(delay_ms)}
    )
    if is_new:
        trail.created("state delay", [row], reason)
    else:
        trail.update("state delay", row, reason, delay_ms=delay_ms)
