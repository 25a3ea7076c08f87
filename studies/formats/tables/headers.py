"""What a study table's headers mean: our own names, the usual synonyms, and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from studies.errors import InputError
from studies.formats.tables.grid import Grid
from studies.formats.tables.units import AGE, LENGTH, PRESSURE, WEIGHT, Quantity
from studies.validation.protocol.trial import FIELD, FIELD_NAME

SOURCES = ("obs1", "obs2", "ref", "device")
COVARIATE = "covariate_"
DEFAULT_SESSION = "1"

# Every column, as the data dictionary describes it.
COLUMNS = {
    "subject": "The subject's code, never a name. The only column that is always needed.",
    "session": "The visit. Default: 1.",
    "time": "When the reading was taken, such as 2026-03-31 09:30.",
    "site": "The study site at which the subject takes part.",
    "sex": "F, M or X.",
    "age": "Years.",
    "height_cm": "Height, cm.",
    "weight_kg": "Weight, kg.",
    "arm_cm": "Arm circumference, cm.",
    "cuff": "The device's cuff, ending in its range: Adult 22-32 cm.",
    "hypertension": "A history of hypertension: yes or no.",
    "skin_tone": "Skin tone on one scale for the whole study, such as Monk 4 or Fitzpatrick III.",
    "pre_eclampsia": "In a study of pregnancy: yes or no.",
    "test": "A kind of test, such as calibration, static or exercise, or a test's name in the study's plan.",
    "step": "R0, T0, R1, T1 ... where references and test readings take turns.",
    "pair": "In a table without steps, a number that joins rows into one pair. A repeat replaces what came before.",
    "role": "test (default) or calibration. A calibration row is never scored.",
    "condition": "static (default), exercise, position, treatment, awake, asleep, or your own.",
    "obs1_sbp": "The first observer's SBP, mmHg.",
    "obs1_dbp": "The first observer's DBP, mmHg.",
    "obs2_sbp": "The second observer's SBP, mmHg.",
    "obs2_dbp": "The second observer's DBP, mmHg.",
    "ref_sbp": "A single reference's SBP, mmHg, in place of the observers'.",
    "ref_dbp": "A single reference's DBP, mmHg.",
    "ref_map": "A single reference's mean arterial pressure, mmHg, as measured.",
    "ref_kind": "auscultation, arm_cuff, wrist_cuff, finger_cuff or arterial_line.",
    "ref_arm": "The reference's arm, left or right, for the protocol opposite-arm.",
    "device_sbp": "The SBP that the device under test showed, mmHg.",
    "device_dbp": "The DBP that the device under test showed, mmHg.",
    "device_map": "The mean arterial pressure that the device under test showed, mmHg.",
    "recording": "Waveform files, relative to the table; several are joined by |.",
    "rate_hz": "The sampling rate, where the file has none.",
    "signal": "The kind of a file's only channel, where it has no name: ecg, ppg, ppw, abp ...",
    "channels": "Kinds of channels with unusual names: chest=ecg;led1=ppg.",
    "window_s": "The part of the recording to use, in seconds from its start: 20-40.",
    "withdrawn": "The date on which the subject withdrew. Their readings up to and including that day stay.",
    "subject_excluded": "Why the subject is excluded, if they are.",
    "ref_excluded": "Why this row's reference is excluded, if it is.",
    "test_excluded": "Why this row's test reading is excluded, if it is.",
    "note": "Free text. It is not read.",
}
_SELDOM_TYPED = (
    "site",
    "pre_eclampsia",
    "pair",
    "ref_arm",
    "ref_map",
    "device_map",
    "channels",
    "window_s",
    "withdrawn",
    "subject_excluded",
    "ref_excluded",
    "test_excluded",
)
TEMPLATE_COLUMNS = [column for column in COLUMNS if column not in _SELDOM_TYPED]
# Other ways to give the columns above.
JOINED_COLUMNS = {
    "date": "The date, where time holds only the clock time.",
    "source": "Whose pressure the row holds, where each has a row of its own: ref, obs1, obs2 or device.",
} | {f"{source}_bp": f"{source}_sbp and {source}_dbp in one cell: 120/80." for source in SOURCES}

_SYNONYMS = {
    "subject": r"(subject|subj|patient|pat|participant|volunteer|person|proband)( (id|code|no|nr|num|number))?|pid",
    "session": r"(session|visit)( (id|no|nr|number|day))?",
    "time": r"(measurement |reading )?(time|date ?time|date and time|time ?stamp)",
    "date": r"(visit |session |measurement )?date",
    "withdrawn": r"withdrawn on|withdrawal date|date (of withdrawal|withdrawn)",
    "site": r"(study|trial) (site|cent(re|er))|site (id|name|no|number)",
    "sex": r"sex|gender",
    "cuff": r"cuff( size| type)?",
    "hypertension": r"(history of )?hypertension( history)?|hypertensive|htn",
    "skin_tone": r"((monk|fitzpatrick) )?skin (tone|type|colou?r)|monk|fitzpatrick",
    "ref_kind": r"ref(erence)? (kind|type|method)",
    "recording": r"(recording|waveform)s?( files?)?|file ?(name)?",
    "rate_hz": r"(sampl(e|ing) (rate|frequency)|rate|fs)( hz)?",
    "signal": r"signal( kind| type)?",
    "note": r"notes?|comments?|remarks?",
}
_LAST_RESORT_SUBJECT = r"id|code"
_QUANTITIES = {
    "age": (AGE, r"age( in)?"),
    "height_cm": (LENGTH, r"(body )?height|stature|ht"),
    "weight_kg": (WEIGHT, r"((body )?(weight|mass)|wt)( in)?"),
    "arm_cm": (LENGTH, r"(mid )?(upper )?(arm|limb)( circ(umference)?| size)?|muac"),
}
_PRESSURE_WORDS = {"sbp": {"sbp", "sys", "syst", "systolic"}, "dbp": {"dbp", "dia", "dias", "diast", "diastolic"}}
_FILLER_WORDS = {"blood", "pressure", "bp", "reading", "value"}
_SOURCE_NAMES = {
    "obs1": r"(obs|observer|o|nurse|rater|reader) (1|a)|first observer",
    "obs2": r"(obs|observer|o|nurse|rater|reader) (2|b)|second observer",
    "ref": r"ref|reference|mercury|manual|auscultatory|auscultation|ausc|obs|observer|",
    "device": r"device|dev|test( device)?|dut|device under test|(smart ?)?watch|wearable|cuffless",
}
# As in REFSBP and sysdev.
_RUN_TOGETHER = re.compile(r"(ref|dev|device|test|obs)(sbp|dbp|sys|dia)|(sbp|dbp|sys|dia)(ref|dev|device|test|obs)")


@dataclass(frozen=True, slots=True)
class Meaning:
    column: str
    unit: str | None = None
    is_last_resort: bool = False


def words_of(header: str) -> list[str]:
    text = re.sub(
        r"mm[\s_]*hg|kpa", lambda unit: f" {re.sub(r'[ _]', '', unit[0].lower())} ", header, flags=re.IGNORECASE
    )
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def meaning_of(header: str) -> Meaning | None:
    if match := re.fullmatch(r"covariate[_ ](\w{1,40})", header.casefold(), re.ASCII):
        return Meaning(COVARIATE + match[1])
    # As a spreadsheet may have it: Field Wrist (cm).
    if re.fullmatch(FIELD + FIELD_NAME, name := header.partition("(")[0].strip().casefold().replace(" ", "_")):
        return Meaning(name)
    words = words_of(header)
    if pressure := _mean_pressure(words) or _pressure(words):
        return pressure
    for column, (quantity, pattern) in _QUANTITIES.items():
        if re.fullmatch(pattern, " ".join(word for word in words if word not in quantity.factors)):
            return Meaning(column, _unit(words, quantity))
    plain = " ".join(words_of(re.sub(r"[(\[].*?[)\]]", "", header)))
    if (own := plain.replace(" ", "_")) in COLUMNS and quantity_of(own) is None:
        return Meaning(own)
    if re.fullmatch(_LAST_RESORT_SUBJECT, plain):
        return Meaning("subject", is_last_resort=True)
    return next((Meaning(column) for column, pattern in _SYNONYMS.items() if re.fullmatch(pattern, plain)), None)


def source_named(text: str) -> str | None:
    plain = " ".join(words_of(text))
    return next((source for source, pattern in _SOURCE_NAMES.items() if re.fullmatch(pattern, plain)), None)


def quantity_of(column: str) -> Quantity | None:
    if column.startswith((COVARIATE, FIELD)):
        return None
    return PRESSURE if column.endswith(("bp", "_map")) else _QUANTITIES[column][0] if column in _QUANTITIES else None


def map_headers(grid: Grid, chosen: Mapping[str, str]) -> list[Meaning | None]:
    """`chosen` overrides, from a header to a column's name, or to nothing to leave the column out."""
    meanings = [chosen_meaning(each, chosen[each]) if each in chosen else meaning_of(each) for each in grid.header]
    columns = {each.column for each in meanings if each}
    strays = [f"{each}_map" for each in SOURCES if columns.isdisjoint((f"{each}_sbp", f"{each}_bp"))]
    meanings = [None if each and each.column in strays else each for each in meanings]
    # Our own name or a person's choice beats a synonym, which beats a bare "ID".
    ranks = [
        0 if not meaning or meaning.is_last_resort else 2 if header in chosen or header == meaning.column else 1
        for header, meaning in zip(grid.header, meanings, strict=True)
    ]
    best = {}
    for rank, meaning in sorted(zip(ranks, meanings, strict=True), key=lambda each: each[0]):
        best[meaning and meaning.column] = rank
    return [
        meaning if rank == best[meaning and meaning.column] else None
        for rank, meaning in zip(ranks, meanings, strict=True)
    ]


def ignored_warning(name: str, headers: list[str], taken: list[str]) -> str:
    free = [column for column in COLUMNS if column not in (*taken, "site")]  # too short: "item" would be close
    hints = [get_close_matches("_".join(words_of(header)), free, 1, 0.75) for header in headers]
    listed = (
        f"{header!r}" + (f" (did you mean {hint[0]}?)" if hint else "")
        for header, hint in zip(headers, hints, strict=True)
    )
    return f"{name}: these columns were not read: {', '.join(listed)}"


def chosen_meaning(header: str, column: str) -> Meaning | None:
    is_named = re.fullmatch(rf"{COVARIATE}\w{{1,40}}|{FIELD}{FIELD_NAME}", column)
    if column and column not in COLUMNS | JOINED_COLUMNS and not is_named:
        raise InputError(f"{column!r} is not a column of the study table")
    quantity = quantity_of(column)
    return Meaning(column, _unit(words_of(header)[1:], quantity) if quantity else None) if column else None


def field_column_for(header: str) -> str:
    """What the column would be called as a field of the study's own. Empty if its header gives no name."""
    column = FIELD + "_".join(words_of(header)).removeprefix(FIELD)
    return column if re.fullmatch(FIELD + FIELD_NAME, column) else ""


def _unit(words: list[str], quantity: Quantity) -> str | None:
    return next((word for word in reversed(words) if word in quantity.factors), None)


def _parts(word: str) -> list[str]:
    return [*filter(None, match.groups())] if (match := _RUN_TOGETHER.fullmatch(word)) else [word]


def _pressure(words: list[str]) -> Meaning | None:
    words = [part for word in words for part in _parts(word)]
    named = [name for name, spellings in _PRESSURE_WORDS.items() if spellings.intersection(words)]
    if not named and not {"bp", "pressure"}.intersection(words):
        return None
    known = _FILLER_WORDS.union(*_PRESSURE_WORDS.values(), PRESSURE.factors)
    source = source_named(" ".join(word for word in words if word not in known))
    return Meaning(f"{source}_{named[0] if len(named) == 1 else 'bp'}", _unit(words, PRESSURE)) if source else None


def _mean_pressure(words: list[str]) -> Meaning | None:
    """Only with its source: a bare "MAP" is often worked out from the other columns."""
    text = " ".join(word for word in words if word not in _FILLER_WORDS.union(PRESSURE.factors))
    rest, count = re.subn(r"\b(map|mbp|mean arterial)\b", "", text)
    sources = (each for each in ("ref", "device") if rest.strip() and re.fullmatch(_SOURCE_NAMES[each], rest.strip()))
    source = next(sources, None)
    return Meaning(f"{source}_map", _unit(words, PRESSURE)) if count and source else None
