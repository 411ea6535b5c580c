"""`python -m selcore`."""

import sys

from selcore.cli import main

if __name__ == "__main__":
    sys.exit(main())
