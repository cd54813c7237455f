"""Multi-colour balance, the paper's second baseline."""

import numpy as np

from rawpipe.compute.pixels import transform
from rawpipe.errors import warn
from rawpipe.frame import Frame
from rawpipe.stages.balance.base import BalanceFromWhites

_ILL_CONDITIONED = 100


class MultiColorBalance(BalanceFromWhites):
    """One least-squares 3x3 matrix from the source colours to their targets.

    It has no adaptation, and needs three clearly different colours. Whites alone make it rank deficient.
    """

    picks_are_neutral = False

    def run(self, frame: Frame) -> Frame:
        whites = self.whites(frame)
        sources, targets = np.array([white.xyz for white in whites]), np.array([white.target for white in whites])
        solution, _, rank, singular = np.linalg.lstsq(sources, targets, rcond=1e-7)
        condition = singular[0] / singular[2] if rank == 3 else np.inf
        if condition > _ILL_CONDITIONED or np.linalg.cond(solution) > _ILL_CONDITIONED:
            condition = max(condition, np.linalg.cond(solution))
            warn(
                f"the multicolor fit is rank deficient (condition number {condition:.3g}), so other colours will be "
                "wrong; give three unlike colours with targets, or use --wb svwb"
            )
        transform(frame.pixels, solution.T)
        return frame.replace(whites=tuple(whites))
