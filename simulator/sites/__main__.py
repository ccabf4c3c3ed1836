"""Runs the command. It is a module of its own so that worker processes can import it."""

import sys

from .command import main

if __name__ == "__main__":
    sys.exit(main())
