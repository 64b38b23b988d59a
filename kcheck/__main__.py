"""`python -m kcheck`."""

import sys

from kcheck.cli import main

if __name__ == "__main__":
    sys.exit(main())
