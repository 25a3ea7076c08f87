"""Named values to traces. JSON, MAT and NPZ files are all trees of arrays, numbers and text."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from studies.errors import InputError
from studies.formats.waveforms.arrays import columns_of, is_array
from studies.formats.waveforms.columns import is_time_name, traces_of_columns
from studies.formats.waveforms.limits import check_nesting, check_size
from studies.formats.waveforms.names import kind_from_name, plain_name
from studies.formats.waveforms.rates import RATE_NAME, only_rate
from studies.formats.waveforms.trace import Column, Trace, with_warnings
from studies.formats.waveforms.units import SECONDS_PER

_SAMPLES = ("samples", "data", "values", "value", "signal", "signals", "waveform", "val", "v", "y", "x")
_NAME = ("name", "label", "channel", "title")
_LABELS = ("labels", "names", "channelnames", "chnames", "signame", "columns", "channels", "leads")
_UNITS = ("unit", "units")
_MOST_LENGTH_RATIO = 1.1


def traces_of_tree(name: str, tree: Any, given_hz: float | None) -> list[Trace]:
    if not isinstance(tree, Mapping):
        tree = {"the array" if _is_channel_list(tree) else "": tree}
    listed = next((value for key, value in tree.items() if plain_name(key) == "channels"), None)
    for number, each in enumerate(listed if isinstance(listed, list) else [], 1):
        if isinstance(each, Mapping) and not any(is_array(value) and len(value) for value in each.values()):
            raise InputError(f"{name}, channel {number}: it has no samples; give them as an array of numbers")
    if isinstance(listed, Mapping) or _is_channel_list(listed):
        # Beside a list of channels, only their rate and their times mean anything.
        rates = {"rate_hz": tree["rate_hz"]} if tree.get("rate_hz") is not None else _rates(tree)
        times = {key: value for key, value in tree.items() if is_time_name(key) and is_array(value)}
        if isinstance(listed, Mapping):
            units = {key: value for key, value in tree.items() if key in _UNITS}
            tree = {**rates, **times, **units, **listed}
        else:
            tree = {**rates, **times, **_times_apart(listed or [])}
    return _group(name, tree, "", None, given_hz, depth=0)


def _times_apart(channels: list[Mapping[str, Any]]) -> dict[str, Any]:
    """A channel that holds the times applies to the others."""
    group: dict[str, Any] = {"channels": []}
    for channel in channels:
        own, samples = str(_entry(channel, _NAME)), _entry(channel, _SAMPLES)
        if is_time_name(own) and is_array(samples) and not channel.get("kind"):
            group[" ".join([own, *_texts(_entry(channel, _UNITS))])] = samples
        else:
            group["channels"].append(channel)
    return group


def _is_channel_list(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(each, Mapping) and any(map(is_array, each.values())) for each in value)
    )


def _rates(group: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in group.items() if re.fullmatch(RATE_NAME, plain_name(key)) and value is not None
    }


def _entry(group: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    by_plain = {plain_name(key): value for key, value in group.items()}
    return next((by_plain[key] for key in keys if key in by_plain), None)


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return [each.strip() for each in values] if all(isinstance(each, str) for each in values) else []


def _rate(name: str, key: str, value: Any) -> float:
    found = re.fullmatch(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?)\s*(?:hz)?\s*", str(value), re.IGNORECASE)
    if not found or not float(found[1]):
        raise InputError(f"{name}, {key}: {str(value)[:40]!r} is not a sampling rate in Hz")
    return float(found[1]) * (1000 if "khz" in key.casefold() else 1)


def _shared_rate(name: str, group: Mapping[str, Any]) -> float | None:
    rates_hz = [
        _rate(name, key, each)
        for key, value in _rates(group).items()
        if not isinstance(value, Mapping)
        for each in (dict.fromkeys(map(str, value)) if is_array(value) else [value])
    ]
    if "isi" in group and (unit_s := SECONDS_PER.get(str(group.get("isi_units")).strip())):  # AcqKnowledge's export
        rates_hz.append(1 / unit_s / _rate(name, "isi", group["isi"]))
    return only_rate(name, rates_hz)


def _own_rate(name: str, group: Mapping[str, Any], channel: str) -> float | None:
    """From "ecg_fs", "fs_ecg" or "fs": {"ecg": ...}."""
    plain = plain_name(channel)
    for key, value in group.items():
        if isinstance(value, Mapping) and key in _rates(group) and (own := _entry(value, (plain,))) is not None:
            return _rate(name, key, own)
        is_own = plain and re.fullmatch(f"{plain}{RATE_NAME}|{RATE_NAME}{plain}", plain_name(key))
        if is_own and not is_array(value):
            return _rate(name, key, value)
    return None


def _group(
    name: str, group: Mapping[str, Any], title: str, inherited_hz: float | None, given_hz: float | None, depth: int
) -> list[Trace]:
    check_nesting(name, depth)
    if "datastart" in group and "dataend" in group:
        raise InputError(f"{name}: LabChart's MATLAB export is not read; export the recording as text")
    if not _holds_arrays(group):
        return []
    shared_hz = _shared_rate(name, group) or inherited_hz
    columns = _columns(name, group, title)
    clocks = [each for each in columns if each.is_clock or (is_time_name(each.name) and not each.kind)]
    own = [(each, rate_hz) for each in columns if (rate_hz := _own_rate(name, group, each.name))]
    traces = [Trace(each.name, each.values, rate_hz, each.unit, each.kind) for each, rate_hz in own]
    columns = [each for each in columns if not any(each is other for other, _ in own)]
    warnings = []
    if clocks:  # an array of another length, such as a list of events, is not on this clock
        lengths = {len(each.values) for each in clocks}
        off = [x for x in columns if not (len(x.values) in lengths or x.kind or kind_from_name(x.name))]
        if off and len(columns) != 2:
            columns = [x for x in columns if not any(x is other for other in off)]
            warnings = [f"arrays of another length than the times are not used: {', '.join(x.name for x in off)}"]
    sharing = with_warnings(traces_of_columns(name, columns, given_hz, shared_hz), *warnings)
    traces += sharing if clocks else [replace(each, in_table=False) for each in sharing]
    sharing = [] if clocks else sharing

    times = {key: value for key, value in group.items() if is_time_name(key) and is_array(value)}
    by_channel = {key: value for key, value in _rates(group).items() if isinstance(value, Mapping)}
    for key, child in _children(name, group):
        has_own = _rates(child) or _own_rate(name, group, key) or any(map(is_time_name, child))
        child_hz = _own_rate(name, group, key) or shared_hz
        found = _group(name, child if has_own else {**times, **by_channel, **child}, key, child_hz, given_hz, depth + 1)
        traces += found
        sharing += [] if has_own or times or len(found) > 1 else found
        check_size(name, channels=len(traces))
    _check_lengths(name, sharing)
    return traces


def _holds_arrays(value: Any, depth: int = 0) -> bool:
    if isinstance(value, Mapping):
        return depth > 20 or any(_holds_arrays(each, depth + 1) for each in value.values())
    return is_array(value) and len(value) > 0


def _children(name: str, group: Mapping[str, Any]) -> list[tuple[str, Mapping[str, Any]]]:
    children = []
    for key, value in group.items():
        if isinstance(value, Mapping) and key not in _rates(group) and _holds_arrays(value):
            children.append((key, value))
        elif _is_channel_list(value):
            names = [_texts(_entry(each, (*_NAME, "kind"))) for each in value]
            # Packets or trials follow each other, and would read as channels side by side.
            if plain_name(key) != "channels" and len({str(each) for each in names}) < len(value):
                raise InputError(f"{name}, {key}: it holds several recordings or packets; give each channel one array")
            children += [("".join(own[:1]), each) for own, each in zip(names, value, strict=True)]
    return children


def _columns(name: str, group: Mapping[str, Any], title: str) -> list[Column]:
    labels, units = _texts(_entry(group, _LABELS)), _texts(_entry(group, _UNITS))
    columns = []
    for key, value in group.items():
        if is_array(value) and key not in _rates(group) and not _is_channel_list(value):
            is_main = plain_name(key) in (*_SAMPLES, "")
            where = "".join(_texts(_entry(group, _NAME))[:1]) or title
            found = columns_of(name, key, value, labels, must_be_numbers=is_main, where=where if is_main else "")
            if len(units) == len(found) and not is_time_name(key):
                found = [replace(each, unit=unit) for each, unit in zip(found, units, strict=True)]
            columns += found
            check_size(name, channels=len(columns))

    signals = [index for index, each in enumerate(columns) if not each.is_clock and not is_time_name(each.name)]
    stated = _entry(group, _NAME)
    main = [index for index in signals if plain_name(columns[index].name) in (*_SAMPLES, "")]
    has_others = any(kind_from_name(columns[index].name) for index in signals if index not in main)
    if len(main) == 1 and (len(signals) == 1 or (stated is not None and not has_others)):  # the group is one channel
        column = columns[main[0]]
        kind = _entry(group, ("kind",))
        kind = str(kind).strip().lower() or None if kind is not None else None
        own = str(stated) if isinstance(stated, str | int) else "" if plain_name(title) in _SAMPLES else title
        own = own or "".join(labels[:1]) or kind or ("" if column.name == "v" else column.name)
        columns = [each for index, each in enumerate(columns) if index not in signals]
        columns.append(replace(column, name=own, kind=kind))
    elif len(units) > 1 and len(units) in (len(columns), len(signals)):
        by_index = dict(zip(signals if len(units) == len(signals) else range(len(units)), units, strict=True))
        columns = [replace(each, unit=by_index.get(index, "")) for index, each in enumerate(columns)]
    elif isinstance(by_name := _entry(group, _UNITS), Mapping):
        columns = [replace(x, unit="".join(_texts(_entry(by_name, (plain_name(x.name),))))) for x in columns]
    for index, column in enumerate(columns):
        if own_unit := _texts(_entry(group, tuple(plain_name(column.name) + each for each in _UNITS))):
            columns[index] = replace(column, unit=own_unit[0])
    return columns


def _check_lengths(name: str, traces: list[Trace]) -> None:
    """Signals recorded together at one rate are about as long as each other."""
    known = sorted((x for x in traces if x.kind or kind_from_name(x.name)), key=lambda trace: len(trace.samples))
    if known and len(known[-1].samples) > _MOST_LENGTH_RATIO * len(known[0].samples) + 1:
        lengths = " and ".join(f"{trace.name} has {len(trace.samples)}" for trace in (known[0], known[-1]))
        raise InputError(f"{name}: {lengths} samples, so one rate may not fit both; give each channel its own rate")
