"""Merging exposures of one view in camera RGB, one at a time, so that memory does not grow with their number."""

import cv2
import numpy as np

from rawpipe.compute.arrays import Array, Pixels, Vector
from rawpipe.compute.kernels import kernel
from rawpipe.compute.parallel import band_rows, in_bands
from rawpipe.compute.pixels import block_max, block_mean
from rawpipe.errors import RawpipeError
from rawpipe.merge.headroom import headroom
from rawpipe.merge.motion import Motion, Seen, find_motion
from rawpipe.merge.scene import same_scene
from rawpipe.merge.shift import Shift, find_shift

READ_NOISE = 3e-4
"""The level, at ISO 100, below which a sensor's own noise exceeds that of the light: 3 electrons of 30,000."""

_SMALL = 1200  # Frames are compared at no more than this many pixels a side.
_DARKEST = 0.002  # Of a frame's range. Below it, an error in the black level would spoil a ratio.
_FEWEST = 30
_UNLIKE = "this bracket shows another scene or other light; use frames of one view from a tripod"


class Merge:
    """A main frame, into whose pixels other exposures are merged in place."""

    def __init__(self, pixels: Pixels, clipping: Array | None, iso: float = 100) -> None:
        self.pixels, self._iso = pixels, iso
        self.clipping = None if clipping is None else clipping.copy()
        self._gathered = headroom(pixels, clipping) * np.float32(1 / 255)
        """The light that each pixel's value rests on, where that of the main frame is 1."""
        self._shortest = self._longest = 1.0
        self._factor = max(2, -(-max(pixels.shape[:2]) // _SMALL))

    def add(self, pixels: Pixels, clipping: Array | None, guess: float | None = None, iso: float = 100) -> float:
        """Merge a frame that Exif says is `guess` times as bright as the main one. Give the ratio that was found."""
        room = headroom(pixels, clipping)
        merged, new = self._small(self.pixels, self._gathered), self._small(pixels, room)
        rough = np.float32(_rough_ratio(merged, new) or guess or 1)
        shift = find_shift(merged.pixels, new.pixels / rough, merged.usable & new.usable)
        new = Seen(shift.undone_light(new.pixels), shift.undone_weight(new.usable.astype(np.float32)) > 0.99)
        both = merged.usable & new.usable
        ratios = self._ratios(merged, new, guess)
        ratio, scales = float(ratios[1]), (1 / ratios).astype(np.float32)
        darker = ratio < 0.95 * self._shortest
        motion = find_motion(merged, Seen(new.pixels * scales, new.usable), darker=darker)
        if np.mean(motion.keep + motion.take) > 0.6 and not same_scene(merged.pixels, new.pixels, both):
            raise RawpipeError(_UNLIKE)
        light = ratio * self._iso / iso
        self._blend(pixels, clipping, room, shift.enlarged(self._factor), motion, scales, light, darker)
        self._shortest, self._longest = min(self._shortest, ratio), max(self._longest, ratio)
        return ratio

    def _small(self, pixels: Pixels, weight: Array) -> Seen:
        return Seen(block_mean(pixels, self._factor), ~block_max(weight == 0, self._factor))

    def _ratios(self, merged: Seen, new: Seen, guess: float | None) -> Vector:
        """Give each channel's ratio, from the places that both frames expose well."""
        step = 1 + len(new.usable) // 300
        ours, theirs = (cv2.blur(each.pixels, (3, 3))[::step, ::step] for each in (merged, new))
        both = cv2.erode((merged.usable & new.usable).view(np.uint8), np.ones((3, 3), np.uint8))[::step, ::step] > 0
        both &= (ours.mean(axis=-1) * self._longest > _DARKEST) & (theirs.mean(axis=-1) > _DARKEST)
        if both.sum() < _FEWEST:
            if guess is None:
                raise RawpipeError("this bracket shares no tones with the others and has no Exif; add a frame between")
            return np.full(3, guess)
        ours, theirs = ours[both].astype(float), theirs[both].astype(float)
        logs = np.log(theirs.sum(axis=1) / ours.sum(axis=1))
        bright = ours.sum(axis=1) >= np.median(ours.sum(axis=1))
        near = np.abs(logs - np.log(guess or 1)) < 0.25
        centre = np.median(logs[near & bright] if guess and near[bright].mean() > 0.4 else logs[bright])
        misses = np.abs(logs - centre)
        if min(np.median(misses), np.median(misses[bright])) > 0.2:
            raise RawpipeError(_UNLIKE)
        still = misses <= 3 * np.quantile(misses, 0.4) + 0.005
        ours, theirs = ours[still].sum(axis=0), theirs[still].sum(axis=0)
        return np.asarray((theirs + 0.01 * theirs.sum()) / (ours + 0.01 * ours.sum()))  # An empty channel follows.

    def _blend(
        self,
        pixels: Pixels,
        clipping: Array | None,
        room: Array,
        shift: Shift,
        motion: Motion,
        scales: Pixels,
        light: float,
        darker: bool,
    ) -> None:
        height, width = room.shape
        masks, factor = np.dstack(motion), self._factor
        ours = np.zeros((height, width, 3), np.uint8) if self.clipping is None else self.clipping
        theirs = np.zeros((height, width, 3), np.uint8) if clipping is None else clipping
        noise = READ_NOISE * self._iso / 100

        def blend(rows: slice) -> None:
            to_small = np.array([[1, 0, (1 - factor) / 2], [0, 1, rows.start + (1 - factor) / 2]]) / factor
            size, flags = (width, rows.stop - rows.start), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            moved = cv2.warpAffine(masks, to_small, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
            new = shift.undone_light(pixels, rows), shift.undone(theirs, rows, cv2.INTER_NEAREST)
            merged = self.pixels[rows], ours[rows], self._gathered[rows]
            _blend(*merged, *new, shift.undone_weight(room, rows), moved, scales, light, noise, darker)

        in_bands(blend, height, band_rows(width))
        self.clipping = None if self.clipping is None or not ours.any() else ours


def _rough_ratio(merged: Seen, new: Seen) -> float | None:
    """Compare the histograms, which needs no alignment."""
    shares = np.linspace(0.3, 0.98, 12) * min(merged.usable.mean(), new.usable.mean())
    ours, theirs = (np.quantile(each.pixels[::3, ::3, 1], shares) for each in (merged, new))
    lit = (ours > 0) & (theirs > 0)
    return float(np.median(theirs[lit] / ours[lit])) if lit.any() else None


@kernel(
    "void(f4[:,:,::1], u1[:,:,::1], f4[:,::1], f4[:,:,::1], u1[:,:,::1], u1[:,::1], f4[:,:,::1], f4[::1], f4, f4, b1)"
)
def _blend(
    merged: Pixels,
    merged_clipping: Array,
    gathered: Pixels,
    new: Pixels,
    new_clipping: Array,
    room: Array,
    moved: Array,
    scales: Pixels,
    light: float,
    noise: float,
    darker: bool,
) -> None:
    last_resort = 1e-4 * light if darker else 0.0  # Where every frame clips, the darkest is nearest the truth.
    for y in range(len(room)):
        for x in range(room.shape[1]):
            before = gathered[y, x] * max(1 - moved[y, x, 1], 0)
            added = light * room[y, x] / 255 * max(1 - moved[y, x, 0], 0)
            if added == 0 and (before > 0 or not darker):
                continue
            # Each weight is the inverse of a variance. One serves all three channels, so that no colour shifts.
            level = max(merged[y, x, 1] if before > light else new[y, x, 1] * scales[1], 0)
            ours = before * before / (before * level + noise)
            theirs = max(added, last_resort * max(1 - 10 * before, 0)) * light / (light * level + noise)
            share = theirs / (ours + theirs)
            for c in range(3):
                merged[y, x, c] += share * (new[y, x, c] * scales[c] - merged[y, x, c])
                if share > 0.5 and merged_clipping[y, x, c] != new_clipping[y, x, c]:
                    merged_clipping[y, x, c] = new_clipping[y, x, c]
            gathered[y, x] = before + added
