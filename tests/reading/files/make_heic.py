"""Make the HEIC files beside this script. It needs pillow-heif, since the pi-heif that we use has no encoder."""

from pathlib import Path

import numpy as np
import pillow_heif
from PIL import Image

PATCHES = np.array([[(200, 120, 60), (128, 128, 128)], [(40, 90, 180), (250, 250, 250)]])
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="3"/></rdf:RDF></x:xmpmeta>'
)
MODEL, ORIENTATION = 272, 274
DISPLAY_P3, REC_2020, SRGB_CURVE, PQ_CURVE = 12, 9, 13, 16  # The codes of H.273.


def save(name, mode, patches, **options):
    pixels = patches.repeat(16, axis=0).repeat(24, axis=1)
    picture = pillow_heif.from_bytes(mode, (48, 32), pixels.tobytes())
    picture.save(Path(__file__).with_name(name), quality=100, chroma=444, save_nclx_profile=True, **options)


if __name__ == "__main__":
    exif = Image.Exif()
    exif.update({MODEL: "Phone", ORIENTATION: 6})
    save("turned.heic", "RGBA", np.uint8(np.dstack([PATCHES, [[255, 255], [128, 255]]])), exif=exif.tobytes(), xmp=XMP)
    deep = np.uint16(PATCHES * 257)
    save("p3_10_bit.heic", "RGB;16", deep, color_primaries=DISPLAY_P3, transfer_characteristics=SRGB_CURVE)
    save("pq.heic", "RGB;16", deep, color_primaries=REC_2020, transfer_characteristics=PQ_CURVE)
