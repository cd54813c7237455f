"""Classic white balance."""

from rawpipe.frame import Frame
from rawpipe.light.sources import mean_white
from rawpipe.stages.balance.base import BalanceFromWhites


class SingleBalance(BalanceFromWhites):
    """One white for the whole picture; several are averaged."""

    def run(self, frame: Frame) -> Frame:
        whites = self.whites(frame)
        self.gains(frame, whites)  # Refuses a white that the mean would hide.
        return self.balanced(frame, mean_white(whites)).replace(whites=tuple(whites))
