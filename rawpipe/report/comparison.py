"""A comparison as its caller gets it: results that can be shown and saved."""

import os
from pathlib import Path
from typing import Any

from rawpipe.errors import UsageError
from rawpipe.measure.metrics import Summary
from rawpipe.report.data import as_data, json_bytes
from rawpipe.report.results import Results
from rawpipe.report.wording import verdict
from rawpipe.writing.atomic import check_output, write_bytes
from rawpipe.writing.notebook import html_table


class Comparison(Results):
    """Several balances of one raw, with their scores."""

    def data(self) -> dict[str, Any]:
        """Give the figures as JSON's types."""
        return as_data(self)

    def rows(self) -> list[dict[str, Any]]:
        """Give one plain row for each method, the best first, as `pandas.DataFrame` takes them."""
        judge, rows = self.judge, []
        places = self.places(judge) if judge else {}
        for entry in [*places, *(entry for entry in self.entries if entry not in places)]:
            summary = entry.scores[judge.kind].summary._asdict() if judge and entry in places else {}
            figures = {name: summary.get(name) for name in Summary._fields}
            named = {"place": places.get(entry), "method": entry.name, "title": entry.title}
            rows.append({**named, **figures, "failure": entry.failure})
        return rows

    def _repr_html_(self) -> str:
        return html_table(self.rows(), "{}. {}".format(*verdict(self)))

    def __repr__(self) -> str:
        return f"<Comparison of {self.shot.path.name}: {verdict(self)[0]}>"

    def save(self, output: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the page, the figures or the sheet of pictures, as the extension says: .html, .json or .png."""
        from rawpipe.report import contact_sheet, page

        path = Path(output)
        check_suffix(path)
        check_output(path, inputs=self.inputs, overwrite=overwrite)
        encode = {".json": json_bytes, ".png": contact_sheet.png_bytes}.get(path.suffix.lower(), page.html_bytes)
        write_bytes(path, encode(self))


def check_suffix(path: Path) -> None:
    """Refuse an output whose extension names none of a comparison's formats."""
    if path.suffix.lower() not in (".html", ".htm", ".json", ".png"):
        raise UsageError(f"{path}: end the output with .html, .json or .png")
