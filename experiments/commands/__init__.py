"""The sub-commands of `dnrp`, one to a file."""
