from django.db import models

from studies.models.method import Method
from studies.models.study import Study
from studies.models.user import User


class Signature(models.Model):
    """An investigator's signature on a frozen report, whose files are stored under their hashes."""

    class Meaning(models.TextChoices):
        APPROVAL = "approval", "I approve this report"
        REVIEW = "review", "I have reviewed this report"
        AUTHORSHIP = "authorship", "I am responsible for this report"

    study = models.ForeignKey(Study, models.PROTECT, related_name="signatures")
    method = models.ForeignKey(Method, models.PROTECT, related_name="signatures")
    signer = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.TextField()
    signed_at = models.DateTimeField()
    meaning = models.CharField(max_length=20, choices=Meaning)
    report_sha256 = models.CharField(max_length=64)  # of the JSON
    html_sha256 = models.CharField(max_length=64)
    pdf_sha256 = models.CharField(max_length=64, blank=True)  # empty if an earlier release made it
    voided_at = models.DateTimeField(null=True)
    void_reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"{self.name} on {self.method.title}"

    @property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each frozen copy, by its extension."""
        kept = {"pdf": self.pdf_sha256, "html": self.html_sha256, "json": self.report_sha256}
        return {extension: sha256 for extension, sha256 in kept.items() if sha256}
