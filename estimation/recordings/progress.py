from dataclasses import dataclass

from django.db.models import Count

from estimation.models import Job
from studies.models import Study


@dataclass(frozen=True, slots=True)
class Progress:
    total: int
    done: int
    failed: int

    @property
    def waiting(self) -> int:
        return self.total - self.done - self.failed

    def __str__(self) -> str:
        return f"{self.done:,} of {self.total:,} recordings processed" + (f", {self.failed} failed" * bool(self.failed))


def feature_progress(study: Study) -> Progress:
    counts = dict(study.jobs.filter(run=None).values_list("state").annotate(Count("pk")))
    return Progress(sum(counts.values()), counts.get(Job.State.DONE, 0), counts.get(Job.State.FAILED, 0))
