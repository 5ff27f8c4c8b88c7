"""The errors that callers are meant to catch."""


class InputError(ValueError):
    """Input that cannot be used. The text gives the place, the cause and a remedy."""


class MissingQuotes(InputError):
    """The market holds none of the quotes that a calibration needs."""


class Cancelled(Exception):
    """The caller stopped the work through its progress token."""
