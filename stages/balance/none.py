"""No balance."""

from rawpipe.frame import Frame
from rawpipe.stages.balance.base import Balance


class NoBalance(Balance):
    """Leave the colour of the light in the picture."""

    uses_whites = False

    def run(self, frame: Frame) -> Frame:
        return frame
