"""The error for bad input, shared by every layer."""


class InputError(ValueError):
    """An argument, option or file cannot be used. The message names it and says why."""
