"""`python -m rawpipe`."""

import sys

from rawpipe.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
