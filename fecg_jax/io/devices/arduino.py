"""What an Arduino prints: rows behind a terminal's times, and the Serial Plotter's name:value cells."""

import collections
import re
from collections.abc import Iterator

from fecg_jax.io import limits
from fecg_jax.io.devices import SKIPPED, Device
from fecg_jax.io.table import Table
from fecg_jax.io.text import cells, delimiters, rows

# The Serial Monitor puts an arrow after its time, and other terminals put brackets around theirs.
_STAMPED = re.compile(
    r'"?\[?((?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d[.,:]\d{3})(?:[ \t,;|]->[ \t,;|]?|\] (?=\S))(.*)'
)
_LABELLED = re.compile(
    r"[\s,;|>\"]*([^\W\d][^:=,;|\t\"]{0,39}?) ?[:=] *"
    r"([+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?|nan|inf|ovf)(?![\d:.]) ?(?:([muµ]?V)\b)?"
)
_LINES_JUDGED = 200


def _text(head: list[str], lines: Iterator[str]) -> Table | None:
    last = [_unstamped(line[:4000]) for line in head if line.strip()][-_LINES_JUDGED:]
    stamped = 2 * sum(bool(stamp) for stamp, _ in last) > len(last)
    labelled = [list(found) for _, rest in last if (found := _values(rest))]
    numeric = sum(bool(re.match(r'[\s"]*[+-]?\d', rest)) for _, rest in last)
    if len(labelled) > max(numeric, 2):
        seen = collections.Counter(label for found in labelled for label in found)
        # In the order of a whole line or, with a value to a line, of the file's start.
        starting = (label for line in head for label in _values(_unstamped(line[:4000])[1]))
        order = dict.fromkeys([*max(labelled, key=len) * (len(max(labelled, key=len)) > 1), *starting])
        labels = [label for label in order if 2 * seen[label] > max(seen.values()) > 2]
        limits.check_leads(len(labels))
        return rows.read_table(_labelled_rows(lines, labels, stamped)) if labels else None
    if stamped:
        delimiter = delimiters.find([_unstamped(line)[1] for line in head])
        return rows.read_table(_stamped_row(line, delimiter) for line in lines)
    return None


def _unstamped(line: str) -> tuple[str, str]:
    return (found[1].replace(",", "."), found[2]) if (found := _STAMPED.match(line)) else ("", line)


def _values(line: str) -> dict[str, str]:
    """The labelled values that a line starts with."""
    values, at = {}, 0
    while found := _LABELLED.match(line, at):
        values[found[1].strip()] = found[2].replace(",", ".").replace("ovf", "nan") + (found[3] or "")
        at = found.end()
    return values


def _stamped_row(line: str, delimiter: str) -> str:
    stamp, rest = _unstamped(line)
    row = delimiters.split(rest.strip(), delimiter)
    if not stamp or not any(row):
        return SKIPPED
    if not rest.lstrip("-")[:1].isdigit() and all(cells.kind(cell) == "words" for cell in row):
        return "\t".join(["time"] * (len(row) > 1) + row)
    return "\t".join([stamp, *row])


def _labelled_rows(lines: Iterator[str], labels: list[str], stamped: bool) -> Iterator[str]:
    """A row ends where a label comes round again, so a sketch may also print a value to a line."""
    places = {label: place for place, label in enumerate(labels)}
    yield "\t".join(["time"] * stamped + labels)
    row: list[str] = []
    place = len(labels)
    for line in lines:
        stamp, rest = _unstamped(line)
        values = {labels[0]: "nan"} if rest.strip() == "!" else _values(rest)
        for label, value in values.items():
            if label not in places:
                continue
            if places[label] <= place:
                yield "\t".join(row) or SKIPPED
                row = [stamp] * stamped + ["nan"] * len(labels)
            place = places[label]
            row[stamped + place] = value
    yield "\t".join(row)


DEVICE = Device(text=_text)
