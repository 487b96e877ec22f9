"""Why a command cannot be run."""


class RunError(Exception):
    """The message is for the user; `status` is the exit status that a shell would give."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status
