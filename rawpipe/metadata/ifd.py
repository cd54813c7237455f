"""TIFF directories, as DNG, DCP and Exif use them.

tifffile decodes pixels, but it drops Exif and GPS directories when writing and knows none of the look-alike
containers, so the tags themselves are read and written here.
"""

import struct
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rawpipe.compute.arrays import Array, Vector

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SRATIONAL, FLOAT = 1, 2, 3, 4, 5, 7, 10, 11
SUB_IFDS = 330

# fmt: off
_DTYPES = {
    1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "i4", 11: "f4", 12: "f8",
    13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1",
}
# fmt: on
_MAX_DIRECTORIES = 64


@dataclass(frozen=True, eq=False)
class Entry:
    """A tag's TIFF type and its flat values. A rational takes two."""

    kind: int
    values: Array

    @classmethod
    def of(cls, kind: int, values: ArrayLike) -> "Entry":
        """Make an entry from numbers."""
        flat = np.ravel(values)
        if kind in (RATIONAL, SRATIONAL):
            limits = [max(1, int(1e7 / max(1.0, abs(value) / 100))) for value in flat]
            pairs = [Fraction(float(v)).limit_denominator(limit) for v, limit in zip(flat, limits, strict=True)]
            flat = np.ravel([pair.as_integer_ratio() for pair in pairs])
        return cls(kind, flat.astype(_DTYPES[kind]))

    @classmethod
    def of_bytes(cls, data: bytes, kind: int = UNDEFINED) -> "Entry":
        """Make an entry from opaque data."""
        return cls(kind, np.frombuffer(data, np.uint8))

    @classmethod
    def of_text(cls, text: str) -> "Entry":
        """Make an entry from text, stored as UTF-8."""
        return cls.of_bytes(text.encode(errors="replace") + b"\0", ASCII)

    @property
    def numbers(self) -> Vector:
        """The values as floats. A rational with no denominator, and anything not finite, is 0."""
        with np.errstate(all="ignore"):
            values = self.values.astype(float)
            if self.kind in (RATIONAL, SRATIONAL):
                values = values[::2] / values[1::2]
        return np.where(np.isfinite(values), values, 0.0)

    @property
    def text(self) -> str:
        """The values as one line of printable text."""
        text = self.values.tobytes().split(b"\0")[0].decode(errors="replace")
        return "".join(c if c.isprintable() else " " for c in text).strip()


Tags: TypeAlias = Mapping[int, "Entry | Tags | list[Tags]"]
"""A directory to write. Nested mappings become directories of their own, with the tag pointing to them."""


class Directory:
    """One directory of an open file. Values are read when asked for; a tag that points outside the file is absent."""

    def __init__(self, reader: "Reader", offset: int) -> None:
        self.offset = offset
        self.order = reader.order
        self._reader = reader
        word = reader.word
        counter, layout = ("Q", "HHQ8s") if word == "Q" else ("H", "HHI4s")
        (count,) = reader.unpack(counter, offset)
        start, size = offset + struct.calcsize(counter), struct.calcsize("<" + layout)
        table = reader.read(start, min(count, 4096) * size)
        self._fields = {code: rest for code, *rest in struct.iter_unpack(reader.order + layout, table)}
        end = start + len(table)
        self.next_offset = reader.unpack(word, end)[0] if end + struct.calcsize(word) <= reader.size else 0

    def __contains__(self, code: int) -> bool:
        return code in self._fields

    def count(self, code: int) -> int:
        """Say how many values a tag declares, without reading them."""
        return int(self._fields[code][1]) if code in self else 0

    def _size(self, code: int) -> int:
        kind = self._fields[code][0] if code in self else 0
        return self.count(code) * int(_DTYPES.get(kind, "u0")[1]) * (2 if kind in (RATIONAL, SRATIONAL) else 1)

    def _place(self, code: int) -> int:
        return int(struct.unpack(self.order + self._reader.word, self._fields[code][2])[0])

    def _runs_over(self, code: int) -> bool:
        size = self._size(code)
        return size > len(self._fields[code][2]) and self._place(code) + size > self._reader.size

    def is_cut(self, codes: Container[int]) -> bool:
        """Say whether the values of any of these tags run past the end of the file."""
        return any(self._runs_over(code) for code in self._fields if code in codes)

    def entry(self, code: int) -> Entry | None:
        """Read one tag."""
        size = self._size(code)
        if not size or self._runs_over(code):
            return None
        kind, _, data = self._fields[code]
        data = self._reader.read(self._place(code), size) if size > len(data) else data[:size]
        return Entry(kind, np.frombuffer(data, self.order + _DTYPES[kind]).astype(_DTYPES[kind]))

    def numbers(self, code: int, count: int | None = None) -> Vector | None:
        """Read a tag's numbers, if it has them and there are `count` of them."""
        entry = self.entry(code)
        numbers = None if entry is None else entry.numbers
        return numbers if numbers is not None and count in (None, len(numbers)) else None

    def number(self, code: int, default: float = 0.0) -> float:
        """Read a tag's first number."""
        numbers = self.numbers(code)
        return default if numbers is None else float(numbers[0])

    def integer(self, code: int, default: int = 0) -> int:
        """Read a tag's first number as an integer."""
        return int(self.number(code, default))

    def text(self, code: int) -> str:
        """Read a tag's text, or nothing."""
        entry = self.entry(code)
        return "" if entry is None else entry.text

    def data(self, code: int) -> bytes:
        """Read a tag's bytes as they are stored, or nothing."""
        entry = self.entry(code)
        return b"" if entry is None else entry.values.astype(self.order + _DTYPES[entry.kind], copy=False).tobytes()

    def inside(self, code: int, skip: int) -> "Directory | None":
        """Read a directory that lies within a tag's data, `skip` bytes from its start, as a maker's note does."""
        return self._reader.directory(self._place(code) + skip)

    def child(self, code: int) -> "Directory | None":
        """Follow a pointer tag."""
        return self._reader.directory(self.integer(code))

    def segments(self) -> list[tuple[int, int]]:
        """List the offset and length of each strip or tile."""
        for offsets_tag, lengths_tag in ((324, 325), (273, 279)):
            offsets, lengths = self.numbers(offsets_tag), self.numbers(lengths_tag)
            if offsets is not None and lengths is not None:
                return [(int(offset), int(length)) for offset, length in zip(offsets, lengths, strict=False)]
        return []


class Reader:
    """An open file with a TIFF header of any magic number. Raises `EOFError` if its first directory is missing."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = file.seek(0, 2)
        self.order = "<" if self.read(0, 2) == b"II" else ">"
        (self.magic,) = self.unpack("H", 2)
        self.word = "Q" if self.magic == 43 else "I"
        self.first = Directory(self, self.unpack(self.word, 8 if self.magic == 43 else 4)[0])

    @staticmethod
    def fits(head: bytes) -> bool:
        """Say whether a file that starts like this has a TIFF header."""
        return head[:2] in (b"II", b"MM") and head[6:10] != b"HEAP" and head[:4] not in (b"IIII", b"MMMM")

    def read(self, offset: int, size: int) -> bytes:
        """Read exactly these bytes."""
        if offset < 0 or size < 0 or offset + size > self.size:
            raise EOFError
        self._file.seek(offset)
        return self._file.read(size)

    def unpack(self, layout: str, offset: int) -> tuple[int, ...]:
        """Read integers in the file's byte order."""
        return struct.unpack(self.order + layout, self.read(offset, struct.calcsize(self.order + layout)))

    def directory(self, offset: int) -> Directory | None:
        """Read the directory at an offset, if one is there."""
        try:
            return Directory(self, offset) if offset else None
        except EOFError:
            return None

    def directories(self) -> Iterator[Directory]:
        """Walk the image directories, each once, however they point to each other."""
        offsets = [self.first.offset]
        for offset in offsets:
            if directory := self.directory(offset):
                yield directory
                children = directory.numbers(SUB_IFDS)
                for found in [*([] if children is None else children[:_MAX_DIRECTORIES]), directory.next_offset]:
                    if int(found) not in offsets and len(offsets) < _MAX_DIRECTORIES:
                        offsets.append(int(found))


def pack(tags: Tags, magic: int = 42) -> bytes:
    """Write a little-endian header and its directories. The length does not depend on the values of numbers."""
    return struct.pack("<2sHI", b"II", magic, 8) + _pack_directory(tags, 8)


def _pack_directory(tags: Tags, offset: int) -> bytes:
    table, heap = struct.pack("<H", len(tags)), b""
    heap_start = offset + 2 + 12 * len(tags) + 4
    for code, item in sorted(tags.items(), key=lambda pair: pair[0]):
        if isinstance(item, Entry):
            data = item.values.astype("<" + _DTYPES[item.kind]).tobytes()
            kind, count = item.kind, len(item.values) // (2 if item.kind in (RATIONAL, SRATIONAL) else 1)
        else:
            data, kind, count = b"", LONG, len(item) if isinstance(item, list) else 1
            for child in item if isinstance(item, list) else [item]:
                data += struct.pack("<I", heap_start + len(heap))
                heap += _pack_directory(child, heap_start + len(heap))
        if len(data) > 4:
            position = heap_start + len(heap)
            heap += data + bytes(len(data) % 2)
            data = struct.pack("<I", position)
        table += struct.pack("<HHI4s", code, kind, count, data)
    return table + bytes(4) + heap
