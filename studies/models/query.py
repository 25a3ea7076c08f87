from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.timesince import timesince

from studies.models.field import FieldEntry
from studies.models.session import Measurement, Reference
from studies.models.subject import Subject
from studies.models.user import User


class Query(models.Model):
    """A question about a subject's facts, or about one of their readings or entries."""

    class State(models.TextChoices):
        OPEN = "open"
        ANSWERED = "answered"
        CLOSED = "closed"

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="queries")
    reference = models.ForeignKey(Reference, models.PROTECT, null=True, related_name="queries")
    measurement = models.ForeignKey(Measurement, models.PROTECT, null=True, related_name="queries")
    value_name = models.TextField(blank=True)  # as the audit trail names it; empty: the whole row
    entry = models.ForeignKey(FieldEntry, models.PROTECT, null=True, related_name="queries")
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    opened_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(reference=None) | Q(measurement=None), name="query_on_one_reading")
        ]

    def __str__(self) -> str:
        return f"query {self.pk} on {self.reference or self.measurement or self.entry or f'subject {self.subject}'}"

    def get_absolute_url(self) -> str:
        return reverse("query", args=[self.subject.study.slug, self.pk])

    @property
    def about(self) -> Subject | Reference | Measurement | FieldEntry:
        return self.reference or self.measurement or self.entry or self.subject

    @property
    def age(self) -> str:
        """From the first question until now, or until it was closed."""
        messages = list(self.messages.all())
        return timesince(messages[0].at, messages[-1].at if self.state == self.State.CLOSED else None, depth=1)


class QueryMessage(models.Model):
    query = models.ForeignKey(Query, models.PROTECT, related_name="messages")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    state = models.CharField(max_length=10, choices=Query.State)  # that this message put the query in
    text = models.TextField(blank=True)
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return str(self.query)
