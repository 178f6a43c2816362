class InputError(ValueError):
    """Bad input or a missing prerequisite, found before any harm is done. Exit status 2."""


class RunFailed(Exception):
    """The run cannot go on, or a check did not hold. Exit status 1."""
