"""Telling one photograph from another, whatever its file is called and wherever it lies."""

import contextlib
import errno
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from rawpipe.metadata.dng import AS_SHOT_NEUTRAL
from rawpipe.metadata.exif import DATE_TAKEN
from rawpipe.metadata.ifd import Reader

_WHOLE = 1 << 20
_PIECES, _PIECE = 32, 4096
_EXIF_IFD = 34665


def photo_id(path: Path) -> str:
    """Give 16 hex digits that stand for a photograph, from a sample of its data. A card of them takes seconds.

    In DNG and the other TIFF-like formats only the image data, the time and the as-shot white count, so that a raw
    is still the same after a catalogue has written a rating into it. Files keep these ids: the method must not change.
    """
    if not path.is_file():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    with path.open("rb") as file:
        segments, facts = _essence(file)
        digest = hashlib.sha256(facts + str(sum(length for _, length in segments)).encode())
        for offset, length in _sample(segments):
            file.seek(offset)
            digest.update(file.read(length))
    return digest.hexdigest()[:16]


def image_data(file: BinaryIO) -> list[tuple[int, int]]:
    """Give the offset and length of each piece of a file's largest image, or else of the whole file."""
    return _essence(file)[0]


def _essence(file: BinaryIO) -> tuple[list[tuple[int, int]], bytes]:
    """Give the image data, and the tags that count."""
    size = os.fstat(file.fileno()).st_size
    with contextlib.suppress(EOFError):
        if Reader.fits(file.read(16)):
            reader = Reader(file)
            images = [(sum(length for _, length in each.segments()), each.segments()) for each in reader.directories()]
            stored, segments = max(images)
            fits = all(0 <= offset <= offset + length <= size for offset, length in segments)
            if fits and size / 4 < stored <= size:  # Less may be a preview, beside data in a maker's own tag.
                details = reader.first.child(_EXIF_IFD) or reader.first
                neutral = reader.first.numbers(AS_SHOT_NEUTRAL)
                facts = [details.text(DATE_TAKEN), *(f"{value:.4f}" for value in (() if neutral is None else neutral))]
                return segments, " ".join(facts).encode()
    return [(0, size)], b""


def _sample(segments: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    total = sum(length for _, length in segments)
    if total <= _WHOLE:
        yield from segments
        return
    places = [number * (total - _PIECE) // (_PIECES - 1) for number in reversed(range(_PIECES))]
    passed = 0
    for offset, length in segments:
        while places and places[-1] < passed + length:
            start = places.pop() - passed
            yield offset + start, min(_PIECE, length - start)
        passed += length
