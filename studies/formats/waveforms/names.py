"""What a channel's name says of its kind. A new spelling is an entry in these tables."""

import re
import unicodedata

FINGER_PRESSURE = "finger_pressure"
FINGER_BEAT_KINDS = FINGER_SBP, FINGER_DBP, FINGER_MAP = "finger_sbp", "finger_dbp", "finger_map"
FINGER_KINDS = (FINGER_PRESSURE, *FINGER_BEAT_KINDS)
REFERENCE_KINDS = ("abp", *FINGER_KINDS)  # in mmHg, and never shown to an estimator

FINGER_MONITORS = "finapres|finometer|portapres|novascope|beatscope|cnap|nexfin|clearsight"
_USUAL_NAMES = {
    "ecg": r"(ecg|ekg|electrocardiogra).*|(lead)?(i{1,3}|av[rlf]|v[1-6]?)|ml(i{1,3})|mcl[1-6]?",
    "ppg": r"(ppg|pleth|photopleth).*|bvp|(raw|led)?(ir|infrared|red|green|blue|yellow)(ppg|adc|raw|led)?[0-9]?",
    "ppw": r"ppw.*",
    "abp": r"(abp|art|ibp)[0-9]?|arterial(blood)?(pressure|line|bp)?",
    "impedance": r"(impedance|bioimpedance|bioz).*|(icg|ipg)[0-9]?|dzdt",
    "pcg": r"(pcg|phonocardiogra|heartsound).*",
    "bcg": r"(bcg|scg|ballistocardiogra|seismocardiogra).*",
}
# These name the signal wherever they stand, as in "finger PPG".
_TELLING_WORDS = {"ecg", "ekg", "ppg", "pleth", "bvp", "ppw", "pcg", "bcg", "scg"}

_FILLER = r"(raw|adc|led|value|val|data|signal|sig|channel|chan|ch|sensor|reading|sample|counts?|wave(form)?|\d)"
_PRESSURE = r"(arterial|blood|pressure|a?bp|ap|art|cont|wave(form)?|raw|signal|\d)"
# Names that suggest a kind, and yield to one that the caller gives: an accelerometer may be meant as a bcg.
_LIKELY_NAMES = {
    "ecg": rf"{_FILLER}*(ecg|ekg|ad8232|max3000[13]){_FILLER}*",
    "ppg": rf"{_FILLER}*(ppg|n?ir|infrared|red|green|blue|yellow|amber|optical|photodiode|max3010[0125]){_FILLER}*"
    r"|pulse(sensor|signal|raw|wave(form)?)|spo2wave(form)?",
    "ppw": rf"{_FILLER}*(tonomet(er|ry|ric)|piezo|pressurepulse){_FILLER}*",
    "abp": r"snuadcm?fem",  # VitalDB's femoral line
    "acc": r"(raw|lin|linear|user|wrist|chest|imu)?([xyz](axis)?)?(acc|accl|acce|accel|accelerometer|acceleration"
    r"|gsensor)(raw|ln|wr)?\d?(axis)?([xyz]|mag|magnitude|norm)?(axis|raw)?(m?g|ms2)?|a[xyz](raw|m?g)?\d?",
    FINGER_PRESSURE: rf"rebap|fiap(lvl|hcu)?|finap|contbp|finger{_PRESSURE}*(pressure|bp|ap)"
    rf"|{_PRESSURE}*({FINGER_MONITORS})(nova)?{_PRESSURE}*",
}
_BEAT_WORDS = {FINGER_SBP: "sys|systolic|sbp", FINGER_DBP: "dia|diastolic|dbp", FINGER_MAP: "map|mean|mbp"}
_FINGER_SOURCE = f"re|fi|finger|brachial|{FINGER_MONITORS}"

SIGNAL_KINDS = (*_USUAL_NAMES, "acc", *FINGER_KINDS)

_DERIVED_ENDING = re.compile(r"(hr|rate|bpm|quality|status|flag|time|timestamp|sqi|peaks?)$")
_DERIVED_WORD = re.compile(
    r"hrv?|rri?|ibi|rate|bpm|quality|status|sqi|resp(iration)?|edr|ambient|off|gain|index|counter|markers?|events?"
    r"|mean|map|sys(tolic)?|dia(s|stolic)?|sbp|dbp|mbp"
)
_UNIT_ENDING = re.compile(r"[\s_/,]+(mm_?hg|kpa|[muμ]v)$")
_DEVICE_AND_TRACK = re.compile(r"[\w .-]{3,}/(?P<track>[\w .-]+)")  # as in VitalDB's SNUADC/ART


def plain_name(name: str) -> str:
    """Lower case, without a unit in brackets, spaces or punctuation."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", name).casefold()))


def runs_of_letters(name: str) -> list[str]:
    """The runs of letters in lower case; "timeMs" is two."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def kind_from_name(name: str) -> str | None:
    kind = certain_kind(name) or _matching(_LIKELY_NAMES, name) or beat_kind(name)
    if not kind and (parts := _DEVICE_AND_TRACK.fullmatch(name)):
        kind = kind_from_name(parts["track"])
    return FINGER_PRESSURE if kind == "abp" and re.search(FINGER_MONITORS, name.casefold()) else kind


def certain_kind(name: str) -> str | None:
    return _matching(_USUAL_NAMES, name, *(word for word in runs_of_letters(name) if word in _TELLING_WORDS))


def beat_kind(name: str, *, in_beat_table: bool = False) -> str | None:
    """A bare "SBP" counts only in a table of beats; reSYS does anywhere."""
    before = f"({_FINGER_SOURCE})?" if in_beat_table else f"({_FINGER_SOURCE})"
    for kind, words in _BEAT_WORDS.items():
        value = f"({words}){_PRESSURE}*"
        if re.fullmatch(f"{before}{value}|{value}({FINGER_MONITORS})", _without_unit(name)):
            return kind
    return None


def _matching(patterns: dict[str, str], name: str, *words: str) -> str | None:
    plain = _without_unit(name)
    if _DERIVED_ENDING.search(plain) or any(map(_DERIVED_WORD.fullmatch, runs_of_letters(name))):
        return None
    return next((kind for each in (plain, *words) for kind, rule in patterns.items() if re.fullmatch(rule, each)), None)


def _without_unit(name: str) -> str:
    return plain_name(_UNIT_ENDING.sub("", name.strip().casefold()))
