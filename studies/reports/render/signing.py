"""Signatures as the exports print them."""

from collections.abc import Sequence

from django.utils import timezone

from studies.models import Signature


def signature_lines(signatures: Sequence[Signature], audit_sha256: str) -> list[list[str]]:
    """For each signature: who, when and to what effect, then what it covers."""
    return [
        [
            f"Signed by {each.name}, {timezone.localtime(each.signed_at):%Y-%m-%d %H:%M:%S %Z}: "
            f"“{each.get_meaning_display()}”.",
            f"Report SHA-256 {each.report_sha256}.",
            *[f"Last audit event when this file was made: {audit_sha256}."] * bool(audit_sha256),
            "Unlocking the study voids this signature.",
        ]
        for each in signatures
    ]
