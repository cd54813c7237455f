"""The camera's own balance."""

from rawpipe.frame import Frame
from rawpipe.light.sources import camera_white
from rawpipe.stages.balance.base import Balance


class CameraBalance(Balance):
    """As shot: the white that the camera recorded."""

    uses_whites = False

    def run(self, frame: Frame) -> Frame:
        return self.balanced(frame, camera_white(frame))
