"""`python -m fcnf` is the `fcnf` command."""

import sys

from fcnf.cli import main

if __name__ == "__main__":
    sys.exit(main())
