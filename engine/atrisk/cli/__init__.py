"""The command line."""

from atrisk.cli.commands import main

__all__ = ["main"]
