import json
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

import orjson

from estimation.signals.analysis import Analysis
from estimation.signals.hints import Hints, Member, checked_delay_ms, device_of, settle
from studies.errors import InputError
from studies.formats.tables.recording_checks import describe_channels
from studies.formats.tables.recording_columns import parse_channel_kind
from studies.formats.tables.recording_joins import extent_of
from studies.formats.tables.recording_remarks import about_channels
from studies.formats.waveform_files import read_waveform
from studies.formats.waveforms.joining import join, on_one_clock
from studies.formats.waveforms.waveform import SIGNAL_KINDS, Waveform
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
        parser.add_argument(
            "--join", action="store_true", help="read the files as one recording, on their common clock"
        )
        parser.add_argument(
            "--delay", type=float, metavar="MS", help="how much later than the ECG the device records its pulses"
        )
        parser.add_argument(
            "--one-subject", action="store_true", help="time all the files by one wave, and pair them at one lag"
        )
        parser.add_argument("--json", action="store_true", help="print a line of JSON for each file")

    def run(self, **options: Any) -> None:
        kinds = dict(map(parse_channel_kind, options["channel"]))
        unread: list[str] = []
        read = partial(_read, rate_hz=options["rate"], signal=options["signal"], kinds=kinds)
        recordings = [options["files"]] if options["join"] else [[each] for each in options["files"]]
        stated = Hints(checked_delay_ms(options["delay"]))
        settled = _settled(recordings, read, stated.delay_ms) if options["one_subject"] else {}
        for place, files in enumerate(recordings):
            file = "|".join(files)
            try:
                result = _analyse(file, read(files), settled.get(place, stated))
            except InputError as error:
                unread += error.problems
                # A line all the same, so that a script's lines and files stay in step.
                result = {"file": file, "usable": False, "problems": list(error.problems)}
                result |= {"quality": 0.0, "channels": [], "lags": [], "beats": {}, "features": {}}
                result |= about_channels([])
            if options["json"]:
                self.stdout.write(_as_json(result))
            elif result["channels"]:
                self.stdout.write(_as_text(result))
        if unread:
            raise InputError(*unread)


def _read(files: list[str], rate_hz: float | None, signal: str | None, kinds: dict[str, str | None]) -> Waveform:
    if len(files) == 1:
        return read_waveform(files[0], rate_hz=rate_hz, signal=signal, kinds=kinds)
    name = " with ".join(files)
    waveforms = [read_waveform(each, rate_hz=rate_hz, signal=signal, known_kinds=kinds) for each in files]
    names = {channel.name.casefold() for each in waveforms for channel in each.channels}
    if absent := [each for each in kinds if each.casefold() not in names]:
        raise InputError(f"{name}: no channel is named {absent[0]!r}")
    extents = [extent_of(describe_channels(each), each.duration_s) for each in waveforms]
    if [len(group) for group in on_one_clock(extents)] != [len(files)]:
        raise InputError(
            f"{name}: they are not on one clock; each needs its own channels, and steady times that overlap"
        )
    return join(name, waveforms)


def _settled(
    recordings: list[list[str]], read: Callable[[list[str]], Waveform], delay_ms: float | None
) -> dict[int, Hints]:
    members = {}
    for place, files in enumerate(recordings):
        with suppress(InputError):  # it is named when the file's turn comes
            waveform = read(files)
            if findings := Analysis(waveform).findings:
                members[place] = Member(findings, "the subject", device_of(describe_channels(waveform)))
    return dict(zip(members, settle(list(members.values()), delay_ms), strict=True))


def _analyse(file: str, waveform: Waveform, hints: Hints) -> dict[str, Any]:
    channels = describe_channels(waveform)
    analysis = Analysis(waveform, hints)
    summary = analysis.summarise()
    return {
        "file": file,
        "usable": summary.usable,
        "problems": summary.problems,
        "quality": summary.quality,
        "channels": channels,
        **about_channels(channels),
        "lags": [asdict(lag) for lag in analysis.lags],
        "beats": analysis.beats,
        "features": summary.features,
    }


def _as_json(result: dict[str, Any]) -> str:
    """The beats' times are most of it, and the standard encoder would take a tenth of the command's time over them."""
    rest = json.dumps({name: value for name, value in result.items() if name != "beats"}, allow_nan=False)
    return f'{rest.removesuffix("}")}, "beats": {orjson.dumps(result["beats"]).decode()}}}'


def _as_text(result: dict[str, Any]) -> str:
    beats, features = result["beats"], result["features"]
    return "\n".join(
        [
            f"{result['file']}: {'usable' if result['usable'] else 'not usable'}, quality {result['quality']:.2f}",
            *(f"  problem: {problem}" for problem in result["problems"]),
            *(f"  warning: {warning}" for warning in result["warnings"]),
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
