import os
import signal
import stat
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from typing import Any

from estimation.live.recorder.link import Link
from estimation.live.recorder.sources import Source, replay, sensor
from estimation.live.recorder.streaming import stream
from studies.errors import InputError
from studies.formats.tables.recording_columns import parse_channel_kind
from studies.formats.waveform_files import read_waveform
from studies.formats.waveforms.waveform import SIGNAL_KINDS
from studies.management.base import Command as BaseCommand


class Command(BaseCommand):
    help = "Stream a serial sensor, or replay a waveform file, to a site's live view. Ctrl-C ends it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        source = parser.add_mutually_exclusive_group(required=True)
        source.add_argument("--serial", metavar="PORT", help="a sensor that prints a sample a line")
        source.add_argument("--replay", type=Path, metavar="FILE", help="a waveform file, played at its own pace")
        parser.add_argument("--site", required=True, metavar="URL", help="the site's address")
        parser.add_argument("--token", help="a device's token (default: BPVALIDATE_TOKEN, which others cannot see)")
        parser.add_argument("--rate", type=float, metavar="HZ", help="of the sensor, or of a file that states none")
        parser.add_argument("--baud", type=int, default=115200, help="of the serial port (default: 115200)")
        parser.add_argument("--columns", metavar="NAMES", help="of a line's numbers, as in ecg,ppg (default: ppg)")
        parser.add_argument("--signal", type=str.lower, choices=SIGNAL_KINDS, help="the kind of the only channel")
        parser.add_argument(
            "--channel", action="append", default=[], metavar="NAME=KIND", help="a channel's kind; none leaves it out"
        )

    def run(self, **options: Any) -> None:
        link = Link(options["site"], (options["token"] or os.environ.get("BPVALIDATE_TOKEN", "")).strip())
        kinds = dict(map(parse_channel_kind, options["channel"]))
        source = self._sensor(options, kinds) if options["serial"] else self._replay(options, kinds)
        leads = ", ".join(f"{each.name} ({each.kind}, {each.rate_hz:g} Hz)" for each in source.leads)
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            self.progress(f"Streaming {leads} to {options['site']}")
            self.stdout.write(f"Sent {stream(source, link, self.progress):,} samples.")
        finally:
            signal.signal(signal.SIGTERM, before)

    def _sensor(self, options: dict[str, Any], kinds: dict[str, str | None]) -> Source:
        if options["rate"] is None:
            raise InputError("a sensor's lines carry no time, so give its sampling rate with --rate")
        columns = [each.strip() for each in (options["columns"] or options["signal"] or "ppg").split(",")]
        if options["signal"] and len(columns) > 1:
            raise InputError("--signal is for one column; use --channel NAME=KIND for several")
        if options["signal"]:
            kinds = {columns[0]: options["signal"], **kinds}
        port, baud, rate_hz = options["serial"], options["baud"], options["rate"]
        return sensor(port, baud=baud, rate_hz=rate_hz, columns=columns, kinds=kinds, say=self.progress)

    def _replay(self, options: dict[str, Any], kinds: dict[str, str | None]) -> Source:
        path = options["replay"]
        if options["columns"]:
            raise InputError("--columns is for a sensor; a file names its own channels")
        with suppress(OSError):  # the reader words a missing file
            if stat.S_ISCHR(path.stat().st_mode):
                raise InputError(f"{path} is a port, not a file; use --serial")
        return replay(read_waveform(path, rate_hz=options["rate"], signal=options["signal"], kinds=kinds))
