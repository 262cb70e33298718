"""The `har-al` command line. Each command parses its flags, calls the library and prints the result."""

from har_al.cli.entry import main

__all__ = ["main"]
