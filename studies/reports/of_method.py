"""The report for a stored method."""

from itertools import chain

from studies.loading import load_outcomes, load_study, load_windows
from studies.models import Method
from studies.reports.alongside import read_alongside
from studies.reports.collector import collector_paused
from studies.reports.report import About, BaselineOutcomes, Report, build_report
from studies.trail.data_hashes import data_sha256, record_sha256, recordings_seen
from studies.version import __version__


@collector_paused()
def report_of_method(method: Method) -> Report:
    study = method.study
    is_device = method.kind == Method.Kind.DEVICE
    of_run = None if is_device else read_alongside(lambda: (_baselines(method), recordings_seen(study)))
    record = load_study(study)
    outcomes = load_outcomes(method)
    known = record_sha256(record)
    baselines, recordings = of_run() if of_run else ([], {})
    about = About(
        study=study.title,
        method=method.title,
        cuffless=method.cuffless,
        simulated=study.simulated,
        stale=not is_device and method.is_stale(data_sha256(record, recordings, known)),
        claims=method.claims,
        notes=method.notes,
        warnings=list(dict.fromkeys(chain(*study.imports.order_by("pk").values_list("warnings", flat=True)))),
        provenance={
            "software_version": __version__,
            "data_sha256": data_sha256(record, outcomes, known),
            **method.provenance,
        },
    )
    return build_report(record, outcomes, about, baselines, load_windows(study))


def _baselines(method: Method) -> list[BaselineOutcomes]:
    return [BaselineOutcomes(each.name, each.title, load_outcomes(each)) for each in method.baselines.order_by("pk")]
