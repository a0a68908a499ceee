"""The paths that users give, and saving to them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import KinesphereError

File = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """What a user gave as a path. A leading ~ is their home folder."""
    try:
        result = Path(path)  # type: ignore[arg-type]
    except TypeError:
        raise KinesphereError(f"{path!r} is not a path. Give the name of a file") from None
    if "\0" in str(result):
        raise KinesphereError(f"{path!r} holds a null character. Give the name of a file")
    with suppress(RuntimeError):  # There is no such home, so the ~ is part of a name.
        return result.expanduser()
    return result


def check_not_source(path: Path | None, source: Path | None) -> None:
    """Refuse to save a result over the file that it was made from."""
    with suppress(OSError):  # One of them does not exist.
        if path and source and path.samefile(source):
            raise KinesphereError(f"'{path}' is the motion itself. Save under another name")


@contextmanager
def saving(path: File) -> Iterator[BinaryIO]:
    """A file to write. One that is already at the path is replaced only by a whole one."""
    path = as_path(path)
    try:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            # A pipe takes the bytes as they come. A folder or a read-only file refuses them.
            with path.open("wb") as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        unfinished = target.with_name(f".kinesphere-{os.urandom(6).hex()}.part")
        try:
            with unfinished.open("wb") as file:
                yield file
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise KinesphereError(
            f"Cannot write {path}: {error.strerror}. Choose another place"
        ) from error
