"""The rate, names and units that are stated above a table, or in a file beside it."""

import contextlib
import dataclasses
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from fecg_jax.io import limits, units

RATE_KEY = re.compile(r"(fs|sfreq|srate|sr|rate|f?sampl(e|ing)([ _]?(rate|freq\w*))?)([ _]?\(?hz\)?)?", re.I)
NAMES_KEY = re.compile(
    r"leads?|labels?|channels?|names|(lead|ch|chan|channel|sig|signal|column)[ _]?(names?|labels?|titles?)"
    r"|columns|signals",
    re.I,
)
UNITS_KEY = re.compile(r"((physical|signal|channel|data)[ _]?)?units?", re.I)
_GAP = r"[\s:=,;|\"]+"
_HZ = r"(?:hz|hertz|sps|s/s|samples? ?(?:/|per) ?s(?:ec(?:ond)?)?)"
_RATE = re.compile(
    r"(?:\b(?:sampl\w*[ _-]?(?:rate|freq\w*)|fs|sfreq|srate|abtast(?:rate|frequenz)|sampled at"
    rf"|(?:data|scan|acquisition)[ _]rate)|^\W*(?:rate|frequency)(?=.*{_HZ}))"
    rf"(?:[ _]?[(\[]?(?P<kilo_before>k?){_HZ}[)\]]?)?{_GAP}"
    r"(?P<number>\d+(?:[.,]\d{1,2}|\.\d{4,}|[.,]0+(?<=\d\d[.,]000)|,0{4,})?)"
    rf"(?:[\s,;|]?(?P<kilo>k?){_HZ}\b|[\s,;|\"]*$|(?=[,;] ?[a-z]))",
    re.I,
)
_DECIMAL = r"(?P<number>\d*[.,]?\d+(?:e[+-]?\d+)?)"
_INTERVALS = [
    re.compile(rf"(?<![\d.,]){_DECIMAL}[\s,;|]*(?P<unit>[^\W\d]+)/sample", re.I),
    re.compile(
        r"\b(?:sampl\w*[ _]?(?:interval|period)|interval|dt|delta[ _]?t|time[ _]?(?:step|increment))"
        rf"(?: ?[(\[_](?P<unit_before>[^\W\d_]+)[)\]]?)?{_GAP}{_DECIMAL}[\s,;|]?(?P<unit>[^\W\d]*)",
        re.I,
    ),
]
_OTHER_SENSOR = re.compile(r"\b(acc(?!ur)|gyr|imu|ppg|resp|audio|video)", re.I)
_PAIR = re.compile(r"[\W_]*(\w[\w ]*?)\s*(:=|[:=,;\t])\s*(.*)")
_LONGEST_LINE = 2**13


@dataclasses.dataclass(frozen=True)
class Stated:
    """Names and units are those of every column or of the leads alone. One unit holds for every lead."""

    fs: float | None = None
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    def __or__(self, other: "Stated") -> "Stated":
        return Stated(self.fs or other.fs, self.names or other.names, self.units or other.units)

    def __bool__(self) -> bool:
        return bool(self.fs or self.names or self.units)


def in_lines(lines: Iterable[str]) -> Stated:
    """What lines such as "Sampling rate: 500 Hz", "Labels:= A B" and "# {JSON}" state."""
    found = [(line, said) for line in lines if (said := _in_line(line[:_LONGEST_LINE]))]
    found.sort(key=lambda pair: (bool(_OTHER_SENSOR.search(pair[0])), (pair[1].fs or 0) < limits.MIN_FS))
    result = Stated()
    for _, said in found:
        result |= said
    return result


def in_json(text: str) -> Stated:
    """What the keys of a JSON object state, those of BIDS among them."""
    try:
        top = json.loads(text)
        pairs = list(_pairs(top))
    except (ValueError, RecursionError):
        return Stated()
    result = Stated()
    for key, value in pairs:
        items = value if isinstance(value, list) else [value]
        if RATE_KEY.fullmatch(key) and len(items) == 1:
            result |= Stated(fs=in_lines([f"fs={items[0]}"]).fs)
        elif NAMES_KEY.fullmatch(key) and isinstance(value, list):
            described = [_described(item, top) for item in value]
            if all(name for name, _ in described):
                given = tuple(unit for _, unit in described)
                result |= Stated(None, tuple(name for name, _ in described), given if any(given) else ())
        elif UNITS_KEY.fullmatch(key) and all(isinstance(item, str) for item in items):
            result |= Stated(units=tuple(items))
    return result


def rate_of_interval(number: str, unit: str) -> float | None:
    """Hz from the time between samples, as it is written. 0.000977 s is 1024 Hz, rounded."""
    with contextlib.suppress(ValueError, ArithmeticError):
        exact = 1 / (float(number.replace(",", ".")) * (units.seconds(unit) or 0))
        digits = re.sub(r"\D", "", number.lower().partition("e")[0]).lstrip("0")
        doubt = 0.5 / int(digits) if len(digits.rstrip("0")) > 2 else 1e-9
        return float(round(exact)) if abs(round(exact) / exact - 1) <= doubt else exact
    return None


def _in_line(line: str) -> Stated:
    if re.match(r"[#%/\s]*\{", line):
        return in_json(line[line.index("{") :])
    if rate := _RATE.search(line):
        kilo = rate["kilo"] or rate["kilo_before"]
        return Stated(fs=float(rate["number"].replace(",", ".")) * (1000 if kilo else 1))
    for interval in filter(None, (pattern.search(line) for pattern in _INTERVALS)):
        fs = rate_of_interval(interval["number"], interval.groupdict().get("unit_before") or interval["unit"])
        if fs and limits.MIN_FS <= fs <= limits.MAX_FS:
            return Stated(fs=fs)
    if not (pair := _PAIR.fullmatch(line)):
        return Stated()
    key, mark, rest = pair.groups()
    items = tuple(filter(None, (item.strip(" \"'[]") for item in re.split(r"[,;|\t]", rest))))
    is_a_row = mark in ",;\t" and len(items) > 1  # of the table's own header
    if UNITS_KEY.fullmatch(key) and not is_a_row:
        items = tuple(" ".join(items).split())
        return Stated(units=items if any(map(units.is_unit, items)) else ())
    if NAMES_KEY.fullmatch(key) and mark not in ",;\t" and not re.fullmatch(r"[\d\W]*", rest):
        return Stated(names=items)
    return Stated()


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """Keys and values, the outermost first, but not those that describe one column."""
    if isinstance(node, dict):
        yield from node.items()
        columns = [name for names in node.values() if isinstance(names, list) for name in names]
        for key, value in node.items():
            if isinstance(value, dict) and key not in columns and not _OTHER_SENSOR.search(key):
                yield from _pairs(value)


def _described(item: Any, top: dict[str, Any]) -> tuple[str, str]:
    """The name and unit of a column that is listed by its name, or as an object."""
    about = top.get(item) if isinstance(item, str) else item
    fields = (
        {key.lower(): v for key, v in about.items() if isinstance(v, str)} if isinstance(about, dict) else {}
    )
    name = item if isinstance(item, str) else fields.get("name", fields.get("label", ""))
    return name, fields.get("units", fields.get("unit", ""))
