"""Units, as headers spell them."""

import re

MMHG_PER_KPA = 7.50061683

SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_UNIT = re.compile(
    r"[munμ]?v|(milli|micro)?volts?|mm[ _]?hg|torr|[hk]?pa|m?bar|psi|cm ?h2o|k?ohms?|ω|[mun]a|m?g|m/s.*|%|bpm|hz"
    r"|a\.?u\.?|n\.?u\.?|adu|adc|lsb|counts?|raw|°?c|degc|l/(s|min)|(h+:)?m+:s+.*|" + "|".join(SECONDS_PER)
)


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text.strip("()[] ").casefold()))


def unit_in(name: str) -> str:
    """The unit of "ABP (kPa)" or "abp_kpa". Other words in brackets, such as a site, are none."""
    for bracketed in re.findall(r"[(\[]([^()\[\]]*)[)\]]", name):
        for part in re.split(r"[,;]|\bin\b", bracketed):
            if is_unit(part):
                return part.strip()
    ending = re.search(r"[\s_/,](mm_?hg|kpa|[muµμ]v)$", name.strip(), re.IGNORECASE)
    return ending[1] if ending else ""


def mmhg_per(unit: str) -> float | None:
    """None for a unit that an arterial pressure cannot have. Without a unit it is in mmHg."""
    return {"": 1.0, "mmhg": 1.0, "torr": 1.0, "kpa": MMHG_PER_KPA}.get(re.sub(r"[\s_.()\[\]]", "", unit.casefold()))
