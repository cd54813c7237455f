"""The light that a balance removed, as a picture."""

import numpy as np

from rawpipe.color.chromaticity import D65
from rawpipe.finish.views import in_view
from rawpipe.frame import Frame, Space
from rawpipe.light.sources import mean_white
from rawpipe.light.spread import MAP_SIZE


def light_map(frame: Frame, size: tuple[int, int] | None = None) -> Frame:
    """Give the XYZ that each place of a balanced frame turned into D65, at `(width, height)` or a modest size.

    A method that left no map is taken to have removed the mean of its whites. The map is cropped as the frame is.
    """
    if frame.correction:
        light = frame.correction.light()
    else:
        white = mean_white(frame.whites).xyz if frame.whites else D65
        light = (white / white[1]).astype(np.float32)[None, None]
    if size is None:
        shrink = min(1, MAP_SIZE / max(frame.size))
        size = max(1, round(frame.size[0] * shrink)), max(1, round(frame.size[1] * shrink))
    return Frame(in_view(light, frame, size), Space.XYZ_D65, full_size=frame.size, view=frame.view)
