import subprocess
import sys


def test_importing_colour_is_silent_and_leaves_numpy_printing_alone():
    code = "import numpy as np; from rawpipe.color.science import colour; print(np.float64(1 / 3), colour.__name__)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert result.stdout.split() == [str(1 / 3), "colour"]
    assert result.stderr == ""
