"""The report for a stored method."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

from studies import events
from studies.loading import load_outcomes, load_study, load_windows
from studies.models import Method, Study
from studies.reports.report import About, Report, build_report
from studies.trail.corrections import load_corrections
from studies.trail.data_hashes import data_sha256, record_sha256, recordings_seen
from studies.validation.ledger.pairing import attempts_in
from studies.validation.ledger.rows import BaselineOutcomes, MethodRecord
from studies.version import __version__


class Reporter:
    """Reads and pairs a study once, for any number of its methods."""

    def __init__(self, study: Study) -> None:
        self.study, self.record = study, load_study(study)
        self.slots, self.windows = attempts_in(self.record), load_windows(study)
        self.corrections = load_corrections(study, self.record)

    @cached_property
    def record_sha256(self) -> str:
        return record_sha256(self.record)

    @cached_property
    def inputs_sha256(self) -> str:
        return data_sha256(self.record, recordings_seen(self.study), self.record_sha256)

    def method_record(self, method: Method, baselines: Sequence[Method]) -> MethodRecord:
        return MethodRecord(
            load_outcomes(method),
            cuffless=method.cuffless,
            claims=method.claims,
            is_run=method.kind != Method.Kind.DEVICE,
            baselines=[BaselineOutcomes(each.name, each.title, load_outcomes(each)) for each in baselines],
            windows=self.windows,
            corrections=self.corrections,
        )

    def report(self, method: Method) -> Report:
        study, given = self.study, self.method_record(method, list(method.baselines.order_by("pk")))
        if not given.is_run and given.cuffless is not False:
            given = replace(given, rates_bpm=recorded_rates(study))
        about = About(
            study=study.title,
            method=method.title,
            simulated=study.simulated,
            stale=given.is_run and method.is_stale(self.inputs_sha256),
            notes=method.notes,
            warnings=list(dict.fromkeys(chain(*study.imports.order_by("pk").values_list("warnings", flat=True)))),
            provenance={
                "software_version": __version__,
                "data_sha256": data_sha256(self.record, given.outcomes, self.record_sha256),
                **method.provenance,
            },
        )
        return build_report(self.record, given, about, self.slots)


def recorded_rates(study: Study) -> dict[int, float]:
    return {key: rate for each in events.ask(events.asking_for_rates, study=study) for key, rate in each.items()}


def report_of_method(method: Method) -> Report:
    return Reporter(method.study).report(method)
