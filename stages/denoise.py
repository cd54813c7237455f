"""Noise reduction."""

from rawpipe.frame import Frame, Space
from rawpipe.stage import Stage, setting


class Denoise(Stage):
    """Take out most of the colour noise and some of the grain.

    It runs after the balance, so that it knows how far each channel was lifted at each place.
    """

    takes = Space.XYZ_D65
    gives = Space.XYZ_D65
    chain_order = 200
    help_group = "lens and detail"

    denoise: float = setting(0.0, "reduce noise; 1 suits most pictures, at any ISO", metavar="S", ge=0, le=3)

    def run(self, frame: Frame) -> Frame:
        if self.denoise:
            from rawpipe.finish.denoise import denoise

            denoise(frame, self.denoise)
        return frame
