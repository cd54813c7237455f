"""The pictures that the page lays over one another."""

import threading
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field

from rawpipe.color.quantise import quantise
from rawpipe.color.spaces import SRGB, ColorSpace
from rawpipe.compute.arrays import Array
from rawpipe.compute.pixels import resize, transform
from rawpipe.errors import RawpipeError, UsageError
from rawpipe.frame import Frame
from rawpipe.light.light_map import light_map
from rawpipe.light.picking import BLACK
from rawpipe.picker.edit import Edit, Message
from rawpipe.picker.photo import Photo
from rawpipe.reading.preview import read_preview
from rawpipe.stages.render import Render
from rawpipe.writing.icc import icc_profile
from rawpipe.writing.images import jpeg_bytes, png_bytes

Layer: TypeAlias = Literal["result", "as-shot", "camera", "light", "clipping"]

_QUALITY = 94
_CLIPPING_COLORS = np.array([(0, 0, 0, 0), (48, 112, 255, 210), (255, 48, 48, 210)], np.uint8)


class Region(Message):
    """A part of the full-size frame, in its own pixels, and the factor by which to shrink it."""

    left: Annotated[int, Field(ge=0)]
    top: Annotated[int, Field(ge=0)]
    right: Annotated[int, Field(ge=0)]
    bottom: Annotated[int, Field(ge=0)]
    shrink: Annotated[int, Field(ge=1)] = 1

    def of(self, picture: Array) -> Array:
        """View this part of a picture."""
        part = picture[self.top : self.bottom, self.left : self.right]
        if not part.size:
            raise UsageError("the region is outside the picture")
        return part

    def shrunk(self, codes: Array) -> Array:
        """Shrink a part that has been cut out."""
        return resize(codes, (-(-codes.shape[1] // self.shrink), -(-codes.shape[0] // self.shrink)))


class Superseded(Exception):
    """A newer edit has made a full-size picture pointless."""


class Pictures:
    """Gives each layer as a JPEG or PNG: all of it from the reduced frame, or a region from the full one."""

    def __init__(self, photo: Photo) -> None:
        self._photo = photo
        self._newest: dict[Layer, Edit] = {}
        self._developed: dict[Layer, tuple[Edit, Array]] = {}
        self._developing = threading.Lock()  # One full-size working copy at a time bounds the memory.

    def picture(self, layer: Layer, edit: Edit, region: Region | None = None) -> bytes:
        """Give a layer for an edit. Raises `Superseded` for a region, if another edit is previewed meanwhile."""
        if layer == "camera":
            return self._camera_jpeg()
        if layer == "clipping":
            return self._clipping(region)
        if layer == "light":
            return _jpeg(_codes(Render(tone="none", exposure=-1)(light_map(self._photo.preview(edit)))))
        if layer == "as-shot":
            edit = Edit(wb="camera", exposure=edit.exposure)
        if region is None:
            self._newest[layer] = edit
            return _jpeg(_codes(self._photo.preview(edit)))
        return _jpeg(region.shrunk(region.of(self._full_size(layer, edit))))

    def _full_size(self, layer: Layer, edit: Edit) -> Array:
        """Develop the whole frame, since a method's result at one place may depend on any other."""
        newest = self._newest.get(layer)  # It may be another tab's.

        def still_wanted(_: object) -> None:
            if self._newest.get(layer) not in (edit, newest):
                raise Superseded

        with self._developing:
            if layer not in self._developed or self._developed[layer][0] != edit:
                still_wanted(None)
                self._developed[layer] = edit, _codes(self._photo.developed(edit, still_wanted))
            return self._developed[layer][1]

    def _camera_jpeg(self) -> bytes:
        preview = read_preview(self._photo.shot)
        if preview is None:
            raise RawpipeError("this file holds no picture from the camera")
        return _jpeg(preview.codes, preview.space)

    def _clipping(self, region: Region | None) -> bytes:
        frame = self._photo.small
        if region:
            full = self._photo.full
            clipping = None if full.clipping is None else region.of(full.clipping)
            frame = Frame(region.of(full.pixels), full.space, clipping=clipping)
            frame = frame.reduced(-(-max(frame.size) // region.shrink))
        red, green, blue = np.moveaxis(frame.pixels, -1, 0)
        kinds = np.where(frame.unclipped(), np.maximum(np.maximum(red, green), blue) <= BLACK, 2)
        return png_bytes(_CLIPPING_COLORS[kinds], icc_profile(SRGB), {})


def _codes(frame: Frame) -> Array:
    """Give 8-bit sRGB, whatever space the recipe asks for. The frame's pixels are used up."""
    if frame.encoding and frame.encoding is not SRGB:
        transform(frame.pixels, SRGB.from_xyz @ frame.encoding.to_xyz)
    return quantise(frame.pixels, SRGB.transfer, 8)


def _jpeg(codes: Array, space: ColorSpace = SRGB) -> bytes:
    """A browser takes a picture with no profile as sRGB, and decodes it sooner."""
    return jpeg_bytes(codes, b"" if space is SRGB else icc_profile(space), {}, _QUALITY)
