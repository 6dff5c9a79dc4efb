"""The errors that windplan raises on purpose. Each message names the file or key, the cause and the cure."""


class WindplanError(Exception):
    """Base of all errors that are the input's doing and not a bug."""

    exit_code = 2


class InputError(WindplanError, ValueError):
    """A file, setting or argument cannot be used as it is."""


class NoPlanError(WindplanError):
    """The input is sound, but its rules leave no plan."""

    exit_code = 3
