"""Reads the table of colours out of a CGATS or CSV file, however an instrument or a spreadsheet laid it out."""

import csv
import itertools
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rawpipe.charts.chart import Floats
from rawpipe.errors import RawpipeError
from rawpipe.reading.text import read_text

#: The sets of columns that give a colour, the preferred first, as `_field` names them.
_COLOR_FIELDS = {"lab": ("l", "a", "b"), "xyz": ("x", "y", "z"), "xyy": ("xyyx", "xyyy", "xyycapy")}
_DELIMITERS = "\t;,| "
_WAVELENGTH = re.compile(r"(?:spectral|spec|r)?(?:nm)?([3-8]\d\d)(?:nm)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
MAX_ROWS = 10_000

_LINE_WITH_TEXT = re.compile(r"\w.*")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|count)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows of text under their field names. `kind` says what `color_fields` hold: lab, xyz, xyy or spectrum."""

    path: Path
    preamble: str
    kind: str
    color_fields: tuple[str, ...]
    lines: list[int]
    rows: list[dict[str, str]]

    def column(self, field: str) -> list[str] | None:
        """Give a column's cells, or None unless every row has one."""
        cells = [row.get(field, "") for row in self.rows]
        return cells if all(cells) else None

    def colors(self) -> Floats:
        """Give the colour columns as numbers, one row for each patch."""
        values = np.empty((len(self.rows), len(self.color_fields)))
        for index, (line, row) in enumerate(zip(self.lines, self.rows, strict=True)):
            for position, field in enumerate(self.color_fields):
                value = _number(row.get(field, ""))
                if value is None:
                    found = repr(row[field][:30]) if row.get(field) else "nothing"
                    raise RawpipeError(
                        f"{self.path}, line {line}: expected a number for {field.upper()}, found {found}"
                    )
                values[index, position] = value
        return values


def read_table(path: Path) -> Table:
    """Find the header that names colour columns, and read the rows below it."""
    text = read_text(path)
    if next(itertools.islice(_LINE_WITH_TEXT.finditer(text), MAX_ROWS, None), None):
        raise RawpipeError(f"{path}: it has more than {MAX_ROWS} rows, the limit for a chart")
    lines = _join_format(_join_quoted(text.split("\n")))
    for number, line in enumerate(lines[:500]):
        for delimiter in _DELIMITERS:
            fields = [_field(cell) for cell in _split(line, delimiter)]
            if found := _color_fields(fields):
                rows = _rows(path, lines, number + 1, fields, delimiter, found[1])
                return Table(path, "\n".join(lines[: number + 1]), *found, list(rows), list(rows.values()))
    raise RawpipeError(
        f"{path}: no header names colour columns; it needs L, a and b (LAB_L, LAB_A, LAB_B), X, Y and Z, or wavelengths"
    )


def _keyword(line: str) -> str:
    return line.strip(_DELIMITERS + '"').upper()


def _join_quoted(lines: list[str]) -> list[str]:
    """Put a quoted cell that holds line breaks on one line. Line numbers stay as they were."""
    lines = list(lines)
    unpaired = [number for number, line in enumerate(lines) if line.count('"') % 2 and not line.startswith("#")]
    for start, end in zip(unpaired[::2], unpaired[1::2], strict=False):
        if re.search(r'(^|[\t;,|])"[^"]*$', lines[start]) and re.match(r'[^"]*"([\t;,|]|$)', lines[end]):
            lines[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]
    return lines


def _join_format(lines: list[str]) -> list[str]:
    """Put CGATS field names, which may run over several lines, on one. Line numbers stay as they were."""
    keywords = [_keyword(line) for line in lines]
    if "BEGIN_DATA_FORMAT" not in keywords or "END_DATA_FORMAT" not in keywords:
        return lines
    start, end = keywords.index("BEGIN_DATA_FORMAT") + 1, keywords.index("END_DATA_FORMAT")
    names = re.findall(r'[^\s,;|"]+', " ".join(lines[start:end]))
    return [*lines[:start], " ".join(names), *[""] * (end - start - 1), *lines[end:]]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _field(heading: str) -> str:
    """Reduce a heading to its bare name: `LAB_L`, `CIE L*` and `L* (D50)` all give `l`."""
    name = re.sub(r"\(.*?\)|\[.*?\]|d50|d65|[\W_]", "", unicodedata.normalize("NFKC", heading).lower())
    name = re.sub(r"^(?:cie)?(?:lab|xyz)?([labxyz])(?:star)?$", r"\1", name)
    return match[1] if (match := _WAVELENGTH.fullmatch(name)) else name


def _color_fields(fields: list[str]) -> tuple[str, tuple[str, ...]] | None:
    """Choose the colour columns, renaming in `fields` those that share a letter with another column."""
    for kind, wanted in (("lab", ["l", "a", "b"]), ("xyz", ["x", "y", "z"]), ("xyy", ["x", "y", "y"])):
        # Adjacent columns settle which B is b* and which is blue, and which X is not a position.
        start = next((index for index in range(len(fields)) if fields[index : index + 3] == wanted), None)
        if start is not None:
            fields[:] = ["" if field in wanted else field for field in fields]
            fields[start : start + 3] = _COLOR_FIELDS[kind]
        if all(fields.count(field) == 1 for field in _COLOR_FIELDS[kind]):
            return kind, _COLOR_FIELDS[kind]
    wavelengths = sorted({field for field in fields if _WAVELENGTH.fullmatch(field)})
    return ("spectrum", tuple(wavelengths)) if len(wavelengths) >= 15 else None


def _rows(
    path: Path, lines: list[str], start: int, fields: list[str], delimiter: str, color_fields: tuple[str, ...]
) -> dict[int, dict[str, str]]:
    """Read the data rows, keyed by line number."""
    keywords = [_keyword(line) for line in lines]
    cgats = "BEGIN_DATA" in keywords[start:]
    if cgats:
        start = keywords.index("BEGIN_DATA", start) + 1
        if "END_DATA" not in keywords[start:]:
            raise RawpipeError(f"{path}: the file is cut short, with no END_DATA")
        lines = lines[: keywords.index("END_DATA", start)]
    rows: dict[int, dict[str, str]] = {}
    for number, line in enumerate(lines[start:], start + 1):
        if not keywords[number - 1] or keywords[number - 1].startswith("#"):
            continue
        cells = _split_cgats(line, len(fields)) if cgats else _split(line, delimiter)
        if any(cells[len(fields) :]):
            raise RawpipeError(
                f"{path}, line {number}: {len(cells)} values under {len(fields)} headings; "
                "put quotes round names and numbers that hold the separator"
            )
        row = dict(zip(fields, cells, strict=False))
        values = [row.get(field, "") for field in color_fields]
        is_note = not any(_number(value) is not None for value in values) and (not any(values) or not rows)
        if not is_note and not _SUMMARY.match(cells[0]) and [_field(cell) for cell in cells] != fields:
            rows[number] = row
    if not rows:
        raise RawpipeError(f"{path}: no patches below the header")
    return rows


def _split_cgats(line: str, count: int) -> list[str]:
    """CGATS separates values by white space, but a spreadsheet saves it again with a separator of its own."""
    for delimiter in " \t;,":
        cells = _split(line.split(" #")[0].rstrip(_DELIMITERS), delimiter)
        if len(cells) == count:
            return cells
    return _split(line, " ")


def _number(text: str) -> float | None:
    """Read a number. No colour value reaches a thousand, so a comma can only be a decimal comma."""
    text = unicodedata.normalize("NFKC", text).strip("'=\"% ")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None
