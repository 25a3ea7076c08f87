import json
from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from estimation.signals.analysis import Analysis
from studies.errors import InputError
from studies.formats.tables.recording_checks import describe_channels
from studies.formats.tables.recording_columns import parse_channel_kind
from studies.formats.waveform_files import read_waveform
from studies.formats.waveforms.waveform import SIGNAL_KINDS
from studies.management.base import Command as BaseCommand


class Command(BaseCommand):
    help = "Beats, features and quality of waveform files. Nothing is stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument("--rate", type=float, metavar="HZ", help="the sampling rate, where the file has none")
        parser.add_argument("--signal", type=str.lower, choices=SIGNAL_KINDS, help="the kind of a file's only channel")
        parser.add_argument(
            "--channel",
            action="append",
            default=[],
            metavar="NAME=KIND",
            help="the kind of a named channel, or none",
        )
        parser.add_argument("--json", action="store_true", help="print a line of JSON for each file")

    def run(self, **options: Any) -> None:
        kinds = dict(map(parse_channel_kind, options["channel"]))
        unread: list[str] = []
        for file in options["files"]:
            try:
                result = _analyse(file, rate_hz=options["rate"], signal=options["signal"], kinds=kinds)
            except InputError as error:
                unread += error.problems
                # A line all the same, so that a script's lines and files stay in step.
                result = {"file": file, "usable": False, "problems": list(error.problems)}
                result |= {"quality": 0.0, "channels": [], "lags": [], "beats": {}, "features": {}}
            if options["json"]:
                self.stdout.write(json.dumps(result, allow_nan=False))
            elif result["channels"]:
                self.stdout.write(_as_text(result))
        if unread:
            raise InputError(*unread)


def _analyse(file: str, **how: Any) -> dict[str, Any]:
    waveform = read_waveform(file, **how)
    analysis = Analysis(waveform)
    summary = analysis.summarise()
    return {
        "file": file,
        "usable": summary.usable,
        "problems": summary.problems,
        "quality": summary.quality,
        "channels": describe_channels(waveform),
        "lags": [asdict(lag) for lag in analysis.lags],
        "beats": analysis.beats,
        "features": summary.features,
    }


def _as_text(result: dict[str, Any]) -> str:
    beats, features = result["beats"], result["features"]
    return "\n".join(
        [
            f"{result['file']}: {'usable' if result['usable'] else 'not usable'}, quality {result['quality']:.2f}",
            *(f"  problem: {problem}" for problem in result["problems"]),
            *(
                f"  channel {each['name']}: {each['kind'] or 'kind not known'}, "
                f"{each['rate_hz']:g} Hz, {each['samples']} samples"
                for each in result["channels"]
            ),
            f"  {len(beats['ecg_r_s'])} R peaks, {len(beats['ppg_upstroke_s'])} pulses",
            *(
                f"  {each['end']} is paired with {each['start']} at a lag of {each['lag_ms']:.0f} ms"
                + (f", past {abs(each['skipped_beats'])} other beat(s)" if each["skipped_beats"] else "")
                for each in result["lags"]
            ),
            *(f"  {name:<40}{value:>12.5g}" for name, value in features.items() if value is not None),
        ]
    )
