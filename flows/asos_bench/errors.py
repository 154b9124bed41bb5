"""The two ways in which a command ends badly, beside ``InputError``."""


class UsageError(Exception):
    """Wrong flags or settings: exit code 2."""


class PartlyFailedError(Exception):
    """A flow did what it could. It is raised so that Prefect shows the run as failed, and carries what was done."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result
