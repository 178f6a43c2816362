"""The `dnrp` command. Each module parses its arguments, calls the Python interface and prints."""
