"""From a file, a stream, a DataFrame or a mapping to columns of cells.

A cell is text without surrounding space, or a number. An empty cell is "".
"""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from numbers import Number
from typing import Any

import numpy as np

from ..errors import InputError
from . import workbook
from .headers import recognise
from .limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, too_large

_HEADER_WITHIN = 100  # rows
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@dataclass
class Sheet:
    """A table as the user wrote it."""

    headers: list[str]
    columns: list[list[Any]]
    rows: Sequence[int]  # each record's row, as a spreadsheet numbers it
    usual_mark: str | None = "."
    #: What spilled beyond the last header, by position in the columns.
    overflow: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def load(source: Any, sheet: str | int | None = None, encoding: str | None = None) -> Sheet:
    """Read a path, "-" for standard input, an open file, a DataFrame or a mapping of columns."""
    data: Any = None
    if not (isinstance(source, Mapping) or hasattr(source, "columns")):
        data = _bytes(source)
        if isinstance(data, str):
            data, encoding = data.removeprefix("\ufeff").encode(), "utf-8"
        if data.startswith(b"PK\x03\x04"):
            return _from_workbook(data, sheet)
    if sheet is not None:
        raise InputError(
            f"sheet is {sheet!r}, but the input is not an xlsx workbook: leave it out."
        )
    return _from_mapping(source) if data is None else _from_text(data, encoding)


def _bytes(source: Any) -> bytes | str:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        data = source.read(MAX_BYTES + 1)
    elif isinstance(source, str | os.PathLike):
        try:
            if os.path.getsize(source) > MAX_BYTES:
                raise too_large("The file")
            with open(source, "rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    else:
        raise InputError(
            f"source is a {type(source).__name__}: give a path, an open file, a DataFrame or a "
            "mapping of columns."
        )
    if len(data) > MAX_BYTES:
        raise too_large("The input")
    return data


def _from_mapping(source: Any) -> Sheet:
    pairs: list[tuple[Any, Any]] = list(source.items())
    index = getattr(source, "index", None)
    if getattr(index, "name", None) is not None and index.name not in source:  # type: ignore[union-attr]
        pairs.insert(0, (index.name, index))  # type: ignore[union-attr]
    lengths = {len(x) for _, x in pairs if hasattr(x, "__len__") and np.ndim(x)}
    if len(lengths) > 1:
        raise InputError(f"The columns have lengths {sorted(lengths)}: give each one per item.")
    count = max(lengths, default=1)
    columns = [
        map(_cell, x if np.iterable(x) and not isinstance(x, str) else [x] * count)
        for _, x in pairs
    ]
    rows = chain([[str(header) for header, _ in pairs]], map(list, zip(*columns, strict=True)))
    return _tabulate(rows, first_row=-1)  # rows count from 0, as Python's do


def _cell(value: Any) -> Any:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, Number) and not isinstance(value, bool | complex | np.timedelta64):
        number = int(value) if isinstance(value, int | np.integer) else float(value)  # type: ignore[arg-type]
        return number if number == number else ""
    return str(value).strip()


def _from_workbook(data: bytes, wanted: str | int | None) -> Sheet:
    with workbook.opened(data) as book:
        titles = workbook.candidates(book, wanted)
        scores = [_best_header(workbook.rows(book, title))[1] for title in titles]
        title = titles[scores.index(max(scores))]
        sheet = _tabulate(workbook.rows(book, title))
    sheet.usual_mark = None
    others = [t for t, score in zip(titles, scores, strict=True) if score > 3 and t != title]
    if others:
        sheet.notes.append(f"Read the sheet {title!r}, not {others[0]!r}: choose with --sheet.")
    return sheet


def _from_text(data: bytes, encoding: str | None) -> Sheet:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or password-protected workbook: save it as xlsx or CSV.")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + _HEADER_WITHIN:
        raise too_large("The file")
    text, guessed = _decode(data, encoding)
    if "\0" in text:
        raise InputError("The file holds NUL bytes, so it is not plain text: save it as CSV.")
    data = text.lstrip("\ufeff").rstrip("\x1a").encode()
    del text

    def score(delimiter: str) -> int:
        try:
            return _best_header(_records(data[:200_000], delimiter, strict=False))[1]
        except InputError:
            return 0

    delimiter = max(",;\t|", key=score)
    try:
        sheet = _tabulate(_records(data, delimiter, strict=True))
    except InputError as error:
        if not isinstance(error.__cause__, csv.Error):
            raise
        # Text after a closing quote is harmless. A quote that swallows whole rows is not.
        sheet = _tabulate(_records(data, delimiter, strict=False))
        for row, *cells in zip(sheet.rows, *sheet.columns, strict=True):
            if any(cell.count(delimiter) > 1 and re.search("[\r\n]", cell) for cell in cells):
                raise InputError(
                    f"Row {row} opens a quote and does not close it: mend that."
                ) from None
    sheet.usual_mark = "." if delimiter == "," else None
    if guessed:
        sheet.notes.append("Read the file as Windows-1252. If names look wrong, give --encoding.")
    return sheet


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    marked = next((name for mark, name in _BOMS if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not marked and max(even, odd) > len(data[:400]) / 4:
        marked = "utf-16-le" if odd > even else "utf-16-be"
    name = encoding or marked or "utf-8"
    try:
        return data.decode(name), False
    except LookupError:
        raise InputError(f"encoding is {encoding!r}: give a name such as 'cp1250'.") from None
    except UnicodeError:
        if encoding or marked:
            raise InputError(f"The file is not valid {name}: give its --encoding.") from None
    # Whatever is not UTF-8 is taken as Windows-1252, so a file pasted together from both reads too.
    try:
        text = data.decode("utf-8", "surrogateescape")
        return re.sub("[\udc80-\udcff]+", _as_windows_1252, text), True
    except UnicodeError:
        raise InputError("The file is not UTF-8 or Windows-1252: give its --encoding.") from None


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252")


def _records(data: bytes, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="ignore", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for record in reader:
            yield [cell.strip() for cell in record]
    except csv.Error as error:
        raise InputError(
            f"Cannot read the file near line {reader.line_num}: {error}. Look for an open quote."
        ) from error


def _best_header(rows: Iterable[list[Any]]) -> tuple[int, int]:
    """The position of the row that names the most fields, and their number."""
    scores = [
        len({recognise(cell) for cell in row[:MAX_COLUMNS] if isinstance(cell, str)} - {None})
        for row in islice(rows, _HEADER_WITHIN)
    ] or [0]
    return scores.index(max(scores)), max(scores)


def _tabulate(records: Iterable[list[Any]], first_row: int = 1) -> Sheet:
    """Find the header, skip empty rows and repeats of it, and turn the rest into columns."""
    records = iter(records)
    top = list(islice(records, _HEADER_WITHIN))
    place, score = _best_header(top)
    if not score:
        raise InputError(
            "Found no header row with columns such as demand_mean_1 and holding_cost. "
            "Run `cvxration template` for a file to start from."
        )
    header = _trimmed(top[place])
    width = len(header)
    if width > MAX_COLUMNS:
        raise too_large("The header")
    rows: list[int] = []
    sheet = Sheet([str(cell) for cell in header], [[] for _ in header], rows)
    numbered = enumerate(chain(top[place + 1 :], records), start=first_row + place + 1)
    while batch := list(islice(numbered, 10_000)):
        kept = []
        for row, record in batch:
            record = _trimmed(record)
            if record and record != header:
                if len(record) > width:
                    sheet.overflow[len(rows)] = str(record[-1])
                kept.append(record[:width] + [""] * (width - len(record)))
                rows.append(row)
        for column, cells in zip(sheet.columns, zip(*kept, strict=True), strict=False):
            column.extend(cells)
        if batch[-1][0] > MAX_ROWS + _HEADER_WITHIN or len(rows) * width > MAX_CELLS:
            raise too_large("The table")
    if not rows:
        raise InputError("The table has a header but no rows: add a row for each item.")
    return sheet


def _trimmed(record: list[Any]) -> list[Any]:
    end = len(record)
    while end and record[end - 1] == "":
        end -= 1
    return record if end == len(record) else record[:end]
