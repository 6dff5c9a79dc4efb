"""The errors that windplan raises on purpose. Each message names the file or key, the cause and the cure."""


class WindplanError(Exception):
    """Base of all errors that are the input's doing and not a bug."""

    exit_code = 2


class InputError(WindplanError, ValueError):
    """A file, setting or argument cannot be used as it is."""


class NoPlanError(WindplanError):
    """The input is sound, but there is no plan.

    `rule` is the key that stands in the way. `proved` is true if no plan can keep it, and false if none was found.
    """

    exit_code = 3

    def __init__(self, *args: object, rule: str | None = None, proved: bool = False) -> None:
        super().__init__(*args)
        self.rule = rule
        self.proved = proved
