from django.db import models

from studies.models.session import Session
from studies.models.study import Study


class SourceCheck(models.Model):
    """A monitor's word that a session agreed with its source. Whether it still stands is read from the audit trail."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="source_checks")
    name = models.TextField()
    checked_at = models.DateTimeField()
    last_event = models.PositiveIntegerField()  # the number of the study's last audit event at that time
    withdrawn_reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return str(self.session)


class ResultsHold(models.Model):
    """A study that has one hides its errors and verdicts while it is unlocked, unless they were opened early."""

    study = models.OneToOneField(Study, models.PROTECT, related_name="+")
    hidden = models.BooleanField()

    def __str__(self) -> str:
        return str(self.study)


def hides_results(study: Study) -> bool:
    return not study.locked_at and ResultsHold.objects.filter(study=study, hidden=True).exists()
