"""Say what a raw holds, and what developing it will use."""

import argparse
import json
from typing import Any

from rawpipe.cli.console import say
from rawpipe.errors import warn
from rawpipe.light.sources import FALLBACK_ESTIMATOR
from rawpipe.metadata.exposure import exposure_words
from rawpipe.report.info import raw_info


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("raw", metavar="RAW")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--profile", metavar="FILE.dcp", help="describe it as developed with this camera profile")


def run(args: argparse.Namespace) -> int:
    info = raw_info(args.raw, profile=args.profile)
    for message in info["warnings"]:
        warn(message)
    if args.json:
        print(json.dumps(info, indent=2))
    else:
        for name, text in _rows(info).items():
            if text:
                say(f"{name:15}{text}")
    return 0


def _rows(info: dict[str, Any]) -> dict[str, str | None]:
    sensor, opcodes, preview = info["sensor"], info["opcodes"], info["preview"]
    kind = " ".join(filter(None, (sensor["kind"], sensor["pattern"], sensor["float"] and "float")))
    black, white = (", ".join(f"{level:g}" for level in info[key][:4]) for key in ("black_level", "white_level"))
    listed = [f"{', '.join(names)} {state}" for state, names in opcodes.items() if names]
    rows = {
        "file": info["file"],
        "camera": info["camera"] or "unknown",
        "lens": info["lens"],
        "exposure": _exposure(info),
        "date": info["date"],
        "size": "{width}x{height}, {:.1f} MP, orientation {orientation}".format(
            info["width"] * info["height"] / 1e6, **info
        ),
        "sensor": "{}, {width}x{height}, cropped from {crop_origin[0]},{crop_origin[1]}".format(kind, **sensor),
        "levels": f"black {black}; white {white}",
        "baseline": info["baseline_exposure"] and f"{info['baseline_exposure']:+.2f} EV",
        "held back": info["underexposure"] and f"{info['underexposure']:g} EV, by the maker's notes; develop lifts it",
        "look": info["gain_table"] and "a gain table, applied with the tone curve",
        "as-shot white": _white(info["as_shot"]) if info["matrix"] else "none needed for monochrome",
        "matrix": info["matrix"] and _matrix(info["matrix"]),
        "opcodes": "; ".join(listed) or "none",
        "preview": "{width}x{height}".format(**preview) if preview else "none",
    }
    if info["developed"]:
        colors = info["matrix"] and info["matrix"]["source"]
        return {name: rows[name] for name in ("file", "camera", "lens", "exposure", "date", "size")} | {
            "colours": colors
        }
    return rows


def _exposure(info: dict[str, Any]) -> str:
    return ", ".join(exposure_words(info["exposure_time"], info["f_number"], info["iso"]))


def _white(white: dict[str, Any] | None) -> str:
    if white is None:
        return f"none; a {FALLBACK_ESTIMATOR} estimate will be used"
    return "{kelvin:.0f} K, Duv {duv:+.4f}, xy {xy[0]:.4f},{xy[1]:.4f}".format(**white)


def _matrix(matrix: dict[str, Any]) -> str:
    lights = " and ".join(
        f"{kelvin:.0f} K" if kelvin else "an unnamed light" for kelvin in matrix["illuminants_kelvin"]
    )
    extras = [name for name, key in (("ForwardMatrix", "forward_matrix"), ("HueSatMap", "hue_sat_map")) if matrix[key]]
    return f"{matrix['source']}, for {lights}" + (f", with {' and '.join(extras)}" if extras else "")
