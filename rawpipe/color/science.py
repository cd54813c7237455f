"""colour-science, imported without its side effects.

Importing `colour` switches NumPy to its 1.13 print style for the whole process, adds warning filters, and warns about
optional packages. It also takes about a second, so import this module inside the function that needs it::

    from rawpipe.color.science import colour
"""

import warnings

import numpy as np

with warnings.catch_warnings(), np.printoptions():
    warnings.simplefilter("ignore")
    import colour

# colour's own default, which leaving `catch_warnings` has undone: it reports every resampled spectrum.
warnings.filterwarnings("ignore", category=colour.utilities.ColourRuntimeWarning)

__all__ = ["colour"]
