"""A wide sheet's headers: each is a stem, such as "Device SBP", with the place of its reading, such as "2"."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

_START = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_END = r"(?![a-z])"
_GAP = r"[ _.#-]*"
_DIGITS = r"(?<!\d)(?P<number>\d{1,3})(?!\d)"

BASELINE, CALIBRATION = "baseline", "calibration"
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_SERIALS = (tuple("abcdefgh"), ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"))
_NUMBER_OF = {name: number for names in (_ORDINALS, *_SERIALS) for number, name in enumerate(names, 1)}
# From how a session is named to its spellings.
_SESSIONS = {"{}": "visit|session|v", "day {}": "day", "week {}": "week|wk", "month {}": "month"}
_ELAPSED_SESSIONS = {"day {}": "days?", "week {}": "weeks?|wks?", "month {}": "months?|mo"}  # after the number
_NAMED_SESSIONS = {BASELINE: "baseline", "follow-up": "follow[ _-]?up"}
_CONDITIONS = {
    CALIBRATION: "calibration|calib|cal",
    "static": "static|resting|rest|seated|sitting",
    "exercise": "exercise",
    "recovery": "recovery",
    "treatment": "treatment",
    "standing": "standing",
    "supine": "supine",
    "awake": "awake",
    "asleep": "asleep",
}
_READING_WORDS = "reading|measurement|meas|trial|pair|repeat|rep|set|round|number|no|nr"
_OBSERVER_WORDS = "observer|obs|o|nurse|rater|reader"

# The number of an observer is no reading's.
_OBSERVER = re.compile(
    rf"{_START}(?i:({_OBSERVER_WORDS}){_GAP}(\d(?!\d)|{_START}[ab]{_END})|(first|second|1st|2nd){_GAP}observer)"
)
_SESSION_PATTERNS = [
    *((label, re.compile(rf"{_START}(?i:{words}){_GAP}{_DIGITS}")) for label, words in _SESSIONS.items()),
    *((label, re.compile(rf"{_DIGITS}{_GAP}(?i:{words}){_END}")) for label, words in _ELAPSED_SESSIONS.items()),
]
_NAMED_SESSION_PATTERNS, _CONDITION_PATTERNS = (
    {name: re.compile(rf"{_START}(?i:{words}){_END}") for name, words in table.items()}
    for table in (_NAMED_SESSIONS, _CONDITIONS)
)
# The first that fits is taken, at its last place in the header.
_NUMBER_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"{_START}(?P<letter>[RTrt])[ _]?{_DIGITS}",
        rf"{_START}(?i:{_READING_WORDS}){_GAP}{_DIGITS}",
        rf"{_START}(?i:(?P<number>{'|'.join(_ORDINALS)})({_GAP}({_READING_WORDS}))?){_END}",
        rf"({_START}[MPmp])?{_DIGITS}(?i:(st|nd|rd|th)({_GAP}({_READING_WORDS}))?{_END})?",
        rf"{_START}(?i:(({_READING_WORDS}){_GAP})?{_START}(?P<number>{'|'.join(chain(*_SERIALS))})(?![a-z]))",
    )
]


@dataclass(frozen=True, slots=True)
class Place:
    session: str = ""
    condition: str = ""
    letter: str = ""  # "R" or "T"
    number: int | None = None

    def __str__(self) -> str:
        reading = "" if self.number is None else f"{self.letter or 'reading '}{self.number}"
        return ", ".join(filter(None, [self.session and f"session {self.session}", self.condition, reading]))


@dataclass(frozen=True, slots=True)
class Placed:
    place: Place
    stem: str  # the header without its place
    pattern: str  # the header with # for its numbers, which its fellows share
    is_lettered: bool = False  # a, b or I, II, which count readings only where they run from the first


@lru_cache(maxsize=4096)
def split_header(header: str, reads_letters: bool = True) -> Placed | None:
    searched = _OBSERVER.sub(lambda match: "~" * len(match[0]), header)
    found: list[re.Match[str]] = []

    def take(pattern: re.Pattern[str]) -> re.Match[str] | None:
        nonlocal searched
        if not (matches := list(pattern.finditer(searched))):
            return None
        found.append(match := matches[-1])
        searched = searched[: match.start()] + "~" * len(match[0]) + searched[match.end() :]
        return match

    sessions = (label.format(int(each["number"])) for label, one in _SESSION_PATTERNS if (each := take(one)))
    session = next(sessions, "") or next((name for name, each in _NAMED_SESSION_PATTERNS.items() if take(each)), "")
    condition = next((name for name, pattern in _CONDITION_PATTERNS.items() if take(pattern)), "")
    letter, text, number = "", "", None
    if match := next(filter(None, map(take, _NUMBER_PATTERNS if reads_letters else _NUMBER_PATTERNS[:-1])), None):
        letter, text = match.groupdict().get("letter", "").upper(), match["number"].casefold()
        number = _NUMBER_OF.get(text) or int(text)
    if not found:
        return None
    stem = pattern = header
    for match in sorted(found, key=re.Match.start, reverse=True):
        stem = f"{stem[: match.start()]} {stem[match.end() :]}"
        if "number" in match.groupdict():
            start, end = match.span("number")
            pattern = f"{pattern[:start]}#{re.sub(r'^(st|nd|rd|th)(?![a-z])', '', pattern[end:])}"
    is_lettered = text in chain(*_SERIALS)
    return Placed(Place(session, condition, letter, number), stem.strip(" _.-"), pattern, is_lettered)
