"""A comparison as one HTML page that needs no other file and no network."""

import base64
import math
import shlex
from typing import Any

import jinja2

from rawpipe.compute.arrays import Array, Vector
from rawpipe.compute.pixels import resize
from rawpipe.metadata import exif
from rawpipe.metadata.exposure import exposure_of
from rawpipe.metadata.version import SOFTWARE
from rawpipe.reading.raw import Shot
from rawpipe.report import wording
from rawpipe.report.data import flags, json_bytes
from rawpipe.report.heat import Scale, panels
from rawpipe.report.results import Entry, Results
from rawpipe.report.sheet import as_jpeg

_QUALITY = 86


def html_bytes(comparison: Results) -> bytes:
    """Render the page. Every value is escaped, so a file's or a camera's name stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rawpipe.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        jpeg=_jpeg_uri, points=_points, kelvin=wording.kelvin, sentence=wording.sentence, degrees="{:.1f}°".format
    )
    environment.tests["finite"] = math.isfinite
    page = environment.get_template("page.html").render(_context(comparison))
    return page.encode(errors="replace")


def _context(comparison: Results) -> dict[str, Any]:
    shown = [entry for entry in comparison.entries if entry.picture is not None]
    judge, (before, after) = comparison.judge, _first_pair(comparison, shown)
    return {
        "c": comparison,
        "words": wording,
        "software": SOFTWARE,
        "details": _details(comparison.shot),
        "shown": shown,
        "before": before,
        "after": after,
        "judge": judge,
        "ranking": comparison.ranking,
        "places": comparison.places(judge) if judge else {},
        "scale": Scale.of([entry.scores[judge.kind] for entry in comparison.ranking] if judge else []),
        "panels": panels,
        "command": _command(comparison.shot, after),
        "figures": _uri("application/json", json_bytes(comparison)),
    }


def _first_pair(comparison: Results, shown: list[Entry]) -> tuple[Entry, Entry]:
    """Open the wipe on as shot, and the method that was asked for or else the best, preferring a spatial one."""
    named = {entry.name: entry for entry in shown}
    before = named.get("camera", shown[0])
    favourites = [
        named.get(comparison.featured or ""),
        *(entry for entry in comparison.leaders(comparison.judge) if entry.light is not None),
        *comparison.ranking,
        named.get("guided" if comparison.whites else "auto"),
        *shown,
    ]
    return before, next((each for each in favourites if each and each.recipe and each is not before), shown[0])


def _details(shot: Shot) -> list[str]:
    """List what a photographer would ask. The place is left out, since the page is made to be sent on."""
    details = [
        shot.camera,
        shot.exif.text(exif.LENS_MODEL),
        *exposure_of(shot.exif),
        shot.exif.text(exif.DATE_TAKEN)[:10].replace(":", "-"),
    ]
    return [str(detail) for detail in details if detail]


def _command(shot: Shot, entry: Entry) -> list[str]:
    return [shlex.quote(word) for word in ("rawpipe", "develop", shot.path.name, *(flags(entry) or ()))]


def _jpeg_uri(codes: Array, long_edge: int | None = None) -> str:
    if long_edge and long_edge < max(codes.shape):
        width, height = (max(1, side * long_edge // max(codes.shape)) for side in codes.shape[1::-1])
        codes = resize(codes, (width, height))
    return _uri("image/jpeg", as_jpeg(codes, _QUALITY))


def _uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _points(corners: Vector) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
