"""What the report says of the trial's record beside its pressures."""

from collections.abc import Iterator

from studies.formats.tables.grid import listed
from studies.validation.protocol.records import StudyRecord


def cautions_on_the_trial(study: StudyRecord) -> Iterator[str]:
    seen = {each.subject for each in study.sessions if each.references or each.measurements}
    codes = [each.code for each in study.subjects if each.code in seen and not each.participation.consent_on]
    if codes and study.plan.asks_consent:
        yield f"The plan asks for consent, but none is recorded for subject {listed(codes)}."
    answers = {each.code: each.participation.eligibility for each in study.subjects if each.code in seen}
    criteria = study.plan.eligibility
    if codes := [code for code, met in answers.items() if any(met.get(each) is False for each in criteria)]:
        yield f"Subject {listed(codes)} took part without meeting every criterion of eligibility."
