"""The entry point of a `dnrp` command that was installed with release 0.1."""

from dnrp.cli.main import main

__all__ = ["main"]
