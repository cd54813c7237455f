"""Sidecars: the recipe of one picture, with a record of what it was made from."""

import functools
import hashlib
import json
import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rawpipe.errors import warn
from rawpipe.frame import Frame
from rawpipe.metadata.version import VERSION
from rawpipe.reading.reader import open_regular
from rawpipe.recipe import Recipe, as_table
from rawpipe.settings.recipe_file import RECORD, read_recipe_file, recipe_bytes, relative
from rawpipe.whites import White
from rawpipe.writing.atomic import write_bytes


def sidecar_path(output: Path) -> Path:
    """Name a picture's sidecar."""
    return output.with_name(output.name + ".toml")


class Recorded(NamedTuple):
    """What a run that is skipped can still report."""

    whites: tuple[White, ...]
    warnings: list[str]


class Sidecar:
    """The sidecar of one job. Its inputs are hashed in the background while the raw is developed."""

    def __init__(self, raw: Path, output: Path, recipe: Recipe, light_map: Path | None) -> None:
        self._path, self._folder = sidecar_path(output), output.parent
        self._raw, self._recipe = raw, recipe
        self._outputs = list(filter(None, (output, light_map)))
        pool = ThreadPoolExecutor(1)
        self._hashes = pool.submit(lambda: [_sha256(raw), *map(_calibration_sha256, recipe.files())])
        pool.shutdown(wait=False)

    def current(self) -> Recorded | None:
        """Give what was recorded, if the pictures are those that this job would make, and untouched since."""
        try:
            table = tomllib.loads(self._path.read_text("utf-8"))
            record = table[RECORD]
            same = record["fingerprint"] == self._fingerprint() and record["outputs"] == self._stamps()
            if same and record["input"] == self._sources()[0]:
                return Recorded(tuple(map(_read_white, record.get("whites", []))), record.get("warnings", []))
        except (OSError, ValueError, LookupError, TypeError):
            pass
        return None

    def write(self, frame: Frame, warnings: list[str]) -> None:
        """Write it, after the pictures: a run killed in between leaves a record that does not match, and is redone."""
        source, *calibration = self._sources()
        record = {
            "developed": datetime.now(UTC).replace(microsecond=0),
            "fingerprint": self._fingerprint(),
            "warnings": warnings,
            "input": source,
            "calibration": calibration,
            "outputs": self._stamps(),
            "versions": self._versions(),
            "whites": [_white_table(white) for white in frame.whites],
        }
        filled = {key: value for key, value in record.items() if value}
        write_bytes(self._path, recipe_bytes(as_table(self._recipe, self._folder), filled))

    def _sources(self) -> list[dict[str, str]]:
        pairs = zip([self._raw, *self._recipe.files()], self._hashes.result(), strict=True)
        return [{"path": self._name(path), "sha256": digest} for path, digest in pairs]

    def _stamps(self) -> list[dict[str, Any]]:
        return [
            {"path": self._name(path), "bytes": path.stat().st_size, "modified-ns": path.stat().st_mtime_ns}
            for path in self._outputs
        ]

    def _name(self, path: Path) -> str:
        return relative(path, self._folder).encode(errors="replace").decode()

    def _versions(self) -> dict[str, str]:
        import rawpy

        module: Any = rawpy
        libraries = {"rawpy": module.__version__, "libraw": ".".join(map(str, module.libraw_version))}
        return {"rawpipe": VERSION, **libraries, "numpy": np.__version__, **self._recipe.providers()}

    def _fingerprint(self) -> str:
        """Sum up all that decides the pixels. The settings above the record cannot serve, as people edit them."""
        versions = {name: version for name, version in self._versions().items() if name != "numpy"}
        facts = [as_table(self._recipe, self._folder), self._hashes.result(), versions]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def warn_of_changes(recipe_file: Path, recipe: Recipe) -> None:
    """If a recipe came from a sidecar, name the calibration files that are no longer those that it recorded."""
    entries = read_recipe_file(recipe_file).record.get("calibration")
    recorded = (
        {e.get("path"): e.get("sha256") for e in entries if isinstance(e, dict)} if isinstance(entries, list) else {}
    )
    for path in recipe.files():
        digest = recorded.get(relative(path, recipe_file.parent))
        if digest and path.is_file() and digest != _calibration_sha256(path):
            warn(f"{path} has changed since {recipe_file} was written, so the pixels will differ")


def _white_table(white: White) -> dict[str, Any]:
    return {
        "origin": white.origin,
        "kelvin": round(white.kelvin),
        "duv": round(white.duv, 5),
        "xy": [round(value, 6) for value in white.xy],
        **({"position": [float(value) for value in white.position]} if white.position else {}),
        **({} if white.radius is None else {"radius": white.radius}),
        **({"orientation": white.orientation} if white.position and white.orientation else {}),
        "xyz": white.xyz.tolist(),
        "target": white.target.tolist(),
    }


def _read_white(table: dict[str, Any]) -> White:
    position = (table["position"][0], table["position"][1]) if "position" in table else None
    xyz, target = np.array(table["xyz"], float), np.array(table["target"], float)
    return White(xyz, position, target, table["origin"], table.get("radius"), table.get("orientation"))


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with open_regular(path) as file:
        while block := file.read(1 << 22):
            digest.update(block)
    return digest.hexdigest()


def _calibration_sha256(path: Path) -> str:
    return _remembered_sha256(path, path.stat().st_size, path.stat().st_ctime_ns, path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=256)
def _remembered_sha256(path: Path, *stamps: int) -> str:
    return _sha256(path)
