"""Whether a window deserves a number. It is stricter than `usable`, as nobody reviews it before the number shows."""

from dataclasses import dataclass

from estimation.signals.analysis import Analysis, Trace
from estimation.signals.hints import Hints
from studies.formats.waveforms.waveform import Waveform

MOST_REJECTED_SHARE = 0.25


@dataclass(frozen=True, slots=True)
class Verdict:
    problems: list[str]  # none: good enough for an estimate
    quality: float
    hr_bpm: float | None
    traces: list[Trace]


def judge(waveform: Waveform, delay_ms: float | None = None) -> Verdict:
    """Every channel must pass, because any of them may be the one that a model reads."""
    analysis = Analysis(waveform, Hints(delay_ms))
    summary, traces = analysis.summarise(), analysis.traces()
    problems = [each for each in summary.problems if each not in analysis.cautions]
    problems = problems or [problem for trace in traces if (problem := _too_much_rejected(trace))]
    if not (problems or summary.usable):
        problems = ["there are too few good beats"]
    return Verdict(problems, summary.quality, None if problems else summary.features.get("hr_bpm"), traces)


def _too_much_rejected(trace: Trace) -> str:
    rejected_s, duration_s = sum(each.end_s - each.start_s for each in trace.rejected), trace.channel.duration_s
    if rejected_s <= MOST_REJECTED_SHARE * duration_s:
        return ""
    longest = max(trace.rejected, key=lambda each: each.end_s - each.start_s)
    return f"{trace.channel.name}: {rejected_s:.0f} of {duration_s:.0f} s are rejected ({longest.reason})"
