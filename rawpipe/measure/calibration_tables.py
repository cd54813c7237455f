"""How well a fitted profile does, as JSON data and as a table for the terminal."""

from typing import Any

from rawpipe.measure.calibration import FittedProfile, FittedShot
from rawpipe.measure.metrics import summarize
from rawpipe.measure.profile import ILLUMINANT_NAMES, nearest_illuminant
from rawpipe.measure.shot_fit import Errors
from rawpipe.measure.tables import summary_data
from rawpipe.metadata.version import SOFTWARE

VERSION = 1


def as_data(fitted: FittedProfile) -> dict[str, Any]:
    """Give the figures as plain data."""
    return {
        "version": VERSION,
        "software": SOFTWARE,
        "camera": fitted.profile.camera,
        "name": fitted.profile.name,
        "shots": [_shot_data(each) for each in fitted.shots],
    }


def as_text(fitted: FittedProfile) -> str:
    """Give each shot's light and errors."""
    lines = []
    for each in fitted.shots:
        shot, grid, fit = each
        lines += [
            f"{shot.path}: {fit.used.sum()} patches of {grid.chart.name}",
            f"The light is {fit.kelvin:.0f} K, filed as {_illuminant(each)}, and varies by {fit.unevenness:.1f}%.",
            "",
            f"{'mean (max) CIEDE2000':<26}{'before':>14}{'after':>14}{'leave-one-out':>16}",
            _row("light evened, no flare", fit.evened),
            _row("as shot", fit.as_shot),
            "",
            f"As shot is balanced and exposed on {grid.chart.names[fit.anchor]}: --white {_pick(each)}",
            "",
        ]
    return "\n".join(lines) + "\n"


def _row(title: str, errors: Errors) -> str:
    cells = (f"{part.mean():.2f} ({part.max():.1f})" for part in errors)
    return "{:<26}{:>14}{:>14}{:>16}".format(title, *cells)


def _shot_data(each: FittedShot) -> dict[str, Any]:
    shot, grid, fit = each
    errors = {
        title: {name: summary_data(summarize(part)) for name, part in parts._asdict().items()}
        for title, parts in (("evened", fit.evened), ("as_shot", fit.as_shot))
    }
    return {
        "file": str(shot.path),
        "reference": grid.chart.name,
        "corners": grid.corners.round(1).tolist(),
        "kelvin": round(fit.kelvin),
        "illuminant": _illuminant(each),
        "unevenness": round(fit.unevenness, 2),
        "white": _pick(each),
        "left_out": [name for name, used in zip(grid.chart.names, fit.used, strict=True) if not used],
        "far_off": [{"name": grid.chart.names[n], "delta_e": round(error, 2)} for n, error in fit.far_off.items()],
        **errors,
    }


def _illuminant(each: FittedShot) -> str:
    return ILLUMINANT_NAMES[nearest_illuminant(each.fit.kelvin)]


def _pick(each: FittedShot) -> str:
    x, y = each.grid.centers[each.fit.anchor]
    return f"{x:.0f},{y:.0f},{int(each.grid.radii[each.fit.anchor])}"
