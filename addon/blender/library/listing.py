"""What the library holds, for draw and poll code: quick, never raising, creating no file."""

from .. import session


def revision() -> object:
    """A value that changes when the clips, their labels or the library in use do."""
    return session.library()._store.revision() if session.library_path().exists() else None


def clip_count() -> int:
    return len(session.library().clips()) if session.library_path().exists() else 0


def has_clips() -> bool:
    return clip_count() > 0
