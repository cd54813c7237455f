"""A chart measurement as JSON data, as CSV and as a table for the terminal."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

from rawpipe.measure.chart import Measurement
from rawpipe.measure.metrics import Summary
from rawpipe.measure.tolerances import Check
from rawpipe.metadata.version import SOFTWARE

VERSION = 1
_FLAGS = ("black", "clipped", "blemished")


def as_data(measurement: Measurement, checks: Sequence[Check] = ()) -> dict[str, Any]:
    """Give a measurement as plain data. A figure that could not be measured is None."""
    chart = measurement.chart
    return {
        "version": VERSION,
        "software": SOFTWARE,
        "reference": chart.name,
        "columns": chart.columns,
        "rows": chart.rows,
        "corners": measurement.grid.corners.round(1).tolist(),
        "whites": [
            {"xy": [round(value, 5) for value in white.xy], "kelvin": round(white.kelvin), "position": white.position}
            for white in measurement.whites
        ],
        "exposed_on": measurement.exposed_on,
        "exposure_ev": _figure(math.log2(measurement.gain)),
        "angular_error": summary_data(measurement.angle_summary),
        "delta_e": summary_data(measurement.delta_e_summary),
        "unevenness": _figure(measurement.unevenness),
        "checks": [
            {"figure": check.figure, "value": _figure(check.value), "limit": check.limit, "passed": check.passed}
            for check in checks
        ],
        "passed": all(check.passed for check in checks) if checks else None,
        "patches": _patches(measurement),
    }


def summary_data(summary: Summary) -> dict[str, float | None]:
    """Give `mean`, `std` and `max`."""
    return {name: _figure(value) for name, value in summary._asdict().items()}


def as_csv(measurement: Measurement) -> str:
    """Give one row for each patch. The file can serve as a reference in its turn."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    plain = ("row", "column", "x", "y", "angular_error", "delta_e")
    writer.writerow(["name", *plain, "L", "a", "b", "reference_L", "reference_a", "reference_b", *_FLAGS, "version"])
    for patch in _patches(measurement):
        # A spreadsheet would run a name such as =A1 as a formula.
        name = "'" * patch["name"].startswith(tuple("=+-@\t\r")) + patch["name"]
        flags = [int(patch[flag]) for flag in _FLAGS]
        writer.writerow([name, *(patch[key] for key in plain), *patch["lab"], *patch["reference_lab"], *flags, VERSION])
    return text.getvalue()


def as_text(measurement: Measurement, checks: Sequence[Check] = ()) -> str:
    """Give the patches, the summary and the verdict on each tolerance."""
    patches = _patches(measurement)
    width = max(len(name) for name in (*measurement.chart.names, "maximum"))
    lines = [f"{'patch':<{width}} {'x':>7} {'y':>7} {'L*':>7} {'a*':>7} {'b*':>7} {'angle':>7} {'dE2000':>7}"]
    for patch in patches:
        numbers = " ".join(f"{value:7.1f}" for value in (patch["x"], patch["y"], *patch["lab"]))
        flags = ", ".join(flag for flag in _FLAGS if patch[flag])
        errors = f"{patch['angular_error']:7.2f} {patch['delta_e']:7.2f}"
        lines.append(f"{patch['name']:<{width}} {numbers} {errors}  {flags}".rstrip())
    lines.append("")
    summaries = zip(("mean", "std", "maximum"), measurement.angle_summary, measurement.delta_e_summary, strict=True)
    lines += [f"{title:<{width + 40}} {angle:7.2f} {delta_e:7.2f}" for title, angle, delta_e in summaries]
    lines += [
        "",
        f"Reference: {measurement.chart.name}. Angles are in degrees; their summary leaves out black patches.",
    ]
    if measurement.clipped.any():
        lines.append(f"Clipped patches, left out of the summary: {measurement.clipped.sum()}.")
    whites = measurement.whites
    if whites:
        lines.append(f"Balanced on {whites[0] if len(whites) == 1 else f'{len(whites)} whites'}.")
    if measurement.exposed_on is not None:
        lines.append(f"Exposed on {measurement.exposed_on}, by {math.log2(measurement.gain):+.2f} EV.")
    if not math.isnan(measurement.unevenness):
        lines.append(f"The light varies by {measurement.unevenness:.1f}% across the chart.")
    lines += [f"{'PASS' if check.passed else 'FAIL'}: {check}" for check in checks]
    return "\n".join(lines) + "\n"


def _patches(measurement: Measurement) -> list[dict[str, Any]]:
    chart, centers = measurement.chart, measurement.grid.centers.round(1).tolist()
    lab, angles, black = measurement.lab, measurement.angles, chart.black
    return [
        {
            "name": name,
            "row": index // chart.columns + 1,
            "column": index % chart.columns + 1,
            "x": centers[index][0],
            "y": centers[index][1],
            "angular_error": _figure(angles[index]),
            "delta_e": _figure(measurement.delta_e[index]),
            "xyz": measurement.xyz[index].round(6).tolist(),
            "lab": lab[index].round(3).tolist(),
            "reference_lab": chart.lab[index].round(3).tolist(),
            "black": bool(black[index]),
            "clipped": bool(measurement.clipped[index]),
            "blemished": bool(measurement.blemished[index]),
        }
        for index, name in enumerate(chart.names)
    ]


def _figure(value: float) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None
