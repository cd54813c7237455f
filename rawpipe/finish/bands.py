"""Filtering a picture in place, a band at a time, when each pixel depends on its neighbours."""

from collections.abc import Callable

import numpy as np

from rawpipe.compute.arrays import Pixels
from rawpipe.compute.parallel import band_rows, in_bands, thread_count


def filter_in_place(pixels: Pixels, margin: int, work: Callable[[Pixels, int, slice], object]) -> None:
    """Call `work(source, top, rows)` for each band of `rows`, which it may overwrite.

    `source` is a copy of the picture as it first was, from row `top`: the band, and up to `margin` rows on each side.
    """
    height, step = len(pixels), max(band_rows(pixels.shape[1]), 8 * margin, 1)
    # Each thread works down a stretch of bands, so that only the rows where two stretches meet must be put aside.
    stretch = step * -(-height // (step * 2 * thread_count()))
    seams = {
        row: (pixels[max(0, row - margin) : row].copy(), pixels[row : row + margin].copy())
        for row in (*range(0, height, stretch), height)
    }

    def descend(part: slice) -> None:
        above = seams[part.start][0]
        for start in range(part.start, part.stop, step):
            stop = min(start + step, part.stop)
            beyond = seams[part.stop][1][: max(0, stop + margin - part.stop)]
            source = np.concatenate([above, pixels[start : min(stop + margin, part.stop)], beyond])
            top = start - len(above)
            above = source[max(0, stop - margin - top) : stop - top].copy()
            work(source, top, slice(start, stop))

    in_bands(descend, height, stretch)
