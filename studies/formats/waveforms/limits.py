"""How large a recording may be. Readers check what a file declares before they unpack it."""

from studies.errors import InputError

MOST_UNPACKED_BYTES = 2 * 1024**3
MOST_JSON_BYTES = 512 * 1024**2  # parsed, JSON takes several times its size
MOST_CHANNELS = 128
MOST_DURATION_S = 14 * 24 * 3600
MOST_SAMPLES = 250_000_000  # of all channels, gaps included
MOST_FILES = 20_000  # in a zip or a WFDB record
MOST_NESTING = 8  # of structures in structures
LONGEST_NAME = 100
SLOWEST_RATE_HZ = 1 / 3600

# A time column may leave this many samples of gap for each row, or this many in all. More is likely a wrong stamp.
MOST_STRETCH, MOST_GAP_SAMPLES = 20, 10_000_000


def check_bytes(name: str, size: int, most: int | None = None) -> None:
    most = most or MOST_UNPACKED_BYTES
    if size > most:
        raise InputError(f"{name}: unpacked, it is over the limit of {most:,} bytes; split the recording")


def check_size(name: str, *, channels: int = 0, samples: float = 0, duration_s: float = 0) -> None:
    if channels > MOST_CHANNELS:
        raise InputError(f"{name}: {channels:,} channels or columns; the most is {MOST_CHANNELS}")
    if duration_s > MOST_DURATION_S:
        raise InputError(f"{name}: it lasts {duration_s / 86400:.4g} days; the most is {MOST_DURATION_S / 86400:g}")
    if samples > MOST_SAMPLES:
        raise InputError(f"{name}: {samples:,.0f} samples; the most is {MOST_SAMPLES:,}, so split the recording")


def check_files(name: str, count: int) -> None:
    if count > MOST_FILES:
        raise InputError(f"{name}: it has {count:,} files; the most is {MOST_FILES:,}")


def check_nesting(name: str, depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"{name}: its content is nested more than {MOST_NESTING} deep")
