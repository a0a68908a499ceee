"""The error that users see."""


class KinesphereError(Exception):
    """Something the user can put right. The text names the cause and the remedy."""
