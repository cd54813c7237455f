"""A photograph's shutter, aperture and ISO, as photographers write them."""

from rawpipe.metadata.exif import EXPOSURE_TIME, F_NUMBER, ISO, Exif


def exposure_words(seconds: float | None, aperture: float | None, iso: float | None) -> list[str]:
    """Word those of the three that are known.

    >>> exposure_words(0.008, 5.657, 100)
    ['1/125 s', 'f/5.7', 'ISO 100']
    """
    words = [
        seconds and (f"1/{1 / seconds:.0f} s" if seconds < 0.3 else f"{round(seconds, 2):g} s"),
        aperture and f"f/{round(aperture, 1 if aperture >= 1 else 2):g}",
        iso and f"ISO {iso:.0f}",
    ]
    return [str(word) for word in words if word]


def exposure_of(exif: Exif) -> list[str]:
    """Word what a file's Exif says."""
    return exposure_words(*map(exif.number, (EXPOSURE_TIME, F_NUMBER, ISO)))
