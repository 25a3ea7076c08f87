"""The one exception that means "the input is wrong", as opposed to "the program is"."""

_MOST_SHOWN = 50


class InputError(ValueError):
    """One or more problems, each worded for the person who can mend it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = list(self.problems[:_MOST_SHOWN])
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"... and {len(self.problems) - _MOST_SHOWN} more problems")
        return "\n".join(lines)


class LockedError(InputError):
    """The study is locked, so nothing in it may change."""


class StorageError(InputError):
    """The file store refused a write. It is told to people as bad input is, but the same input may work later."""


class ChangedError(InputError):
    """A form was filled in from values that someone has changed since."""
