"""Classic white balance."""

import numpy as np

from rawpipe.frame import Frame
from rawpipe.light.sources import mean_white
from rawpipe.light.spread import inverse_distance
from rawpipe.stages.balance.base import BalanceFromWhites, MaskedBalance


class SingleBalance(MaskedBalance, BalanceFromWhites):
    """One white for the whole picture; several are averaged."""

    def run(self, frame: Frame) -> Frame:
        whites = self.whites(frame)
        stage, mean = self.suited(frame, whites), mean_white(whites)
        stage.gains(frame, whites)  # Refuses a white that the mean would hide.
        if self.mask:
            frame = stage.applied(frame, [mean], inverse_distance(np.zeros((1, 2)), stage.gains(frame, [mean])))
        else:
            frame = stage.balanced(frame, mean)
        return frame.replace(whites=tuple(whites))
