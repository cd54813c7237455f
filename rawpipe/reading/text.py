"""Decoding of the text files that users bring: recipes and chart references."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from rawpipe.errors import RawpipeError, warn

_MAX_BYTES = 16 << 20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_LINE_END = re.compile(r"\r*\n|\r")


def read_text(path: Path) -> str:
    """Read a text file however it was saved, and give it with `\\n` line ends and no byte-order mark.

    UTF-8, UTF-16 (with or without a mark) and UTF-32 are recognised. Anything else is read as Windows-1252 with a
    warning, because a file does not say which code page it is in.
    """
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise RawpipeError(f"{path}: {error.strerror or error}") from error
    if len(data) > _MAX_BYTES:
        raise RawpipeError(f"{path}: over {_MAX_BYTES >> 20} MB, too large for a text file of this kind")

    encoding = _encoding(data)
    legacy: list[int] = []
    try:
        text = data.decode(encoding) if encoding else "".join(_lines(data, legacy))
    except UnicodeDecodeError as error:
        raise RawpipeError(f"{path}: damaged {error.encoding.upper()} text; save it again as UTF-8") from error
    text = _LINE_END.sub("\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))  # DOS ends a file with Ctrl-Z
    if _CONTROL.search(text):
        kind = "a workbook or archive" if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "a binary file"
        raise RawpipeError(f"{path}: this is {kind}, not text; save it as plain text in UTF-8")
    for line in legacy[:1]:
        warn(f"{path}: line {line} is not UTF-8 and was read as Windows-1252; save it as UTF-8 if letters look wrong")
    return text


def _lines(data: bytes, legacy: list[int]) -> Iterator[str]:
    """Decode line by line, so that one pasted line does not garble the rest. Those not in UTF-8 go in `legacy`."""
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        try:
            yield line.decode()
        except UnicodeDecodeError:
            legacy.append(number)
            yield line.decode("cp1252", errors="replace")


def _encoding(data: bytes) -> str | None:
    """Name the Unicode encoding of `data`, or give None for a legacy code page."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Digits, spaces and Latin letters in UTF-16 have a zero byte, always on the same side.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > len(data) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
