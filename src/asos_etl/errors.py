"""The error that users are meant to see."""


class InputError(Exception):
    """Something in the user's files or settings is wrong. The message names the file, the cause and the remedy."""
