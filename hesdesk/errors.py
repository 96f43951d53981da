"""Errors whose text is written for the user."""


class HesDeskError(Exception):
    """Something that the user can put right. The message says what and how.

    `option` is how a command does that, such as "--decimal ,". The window and the API leave it out.
    """

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class HesDeskWarning(UserWarning):
    """A notice from the Python API: something that was set aside or assumed, or is in doubt."""


class SolverError(HesDeskError):
    """The solver gave no answer. That says nothing of whether good tables exist."""


class OutOfTimeError(SolverError):
    """The solver's time ended before it had an answer."""


class InfeasibleError(HesDeskError):
    """No tables meet the constraints."""

    def __init__(self, message: str, smallest_epsilon: float | None = None) -> None:
        super().__init__(message)
        self.smallest_epsilon = smallest_epsilon
