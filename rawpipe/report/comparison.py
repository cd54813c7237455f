"""A comparison as its caller gets it: results that can be shown and saved."""

import os
from pathlib import Path
from typing import Any

from rawpipe.errors import UsageError
from rawpipe.report.data import as_data, json_bytes
from rawpipe.report.results import Results
from rawpipe.writing.atomic import check_output, write_bytes


class Comparison(Results):
    """Several balances of one raw, with their scores."""

    def data(self) -> dict[str, Any]:
        """Give the figures as JSON's types."""
        return as_data(self)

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
