"""A camera raw developer for light that one white balance cannot fix.

The public names are listed in `__init__.pyi`, and keep working in later releases. Each is imported when first used.
"""

import lazy_loader

from rawpipe.metadata.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
