"""The errors for bad input, shared by every layer."""


class InputError(ValueError):
    """An argument, option or file cannot be used. The message names it and says why."""


class LimitError(InputError):
    """An input is past a limit on its size. Unlike damage, that is never worked round."""
