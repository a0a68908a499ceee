"""Pictures as PNG files."""

import struct
import zlib
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import KinesphereError
from ..motion.arrays import Array


def write_png(path: str | PathLike[str], picture: Array) -> None:
    """Save a picture (height, width, 4) of bytes, top row first."""
    height, width = picture.shape[:2]
    # Each row begins with its filter type, here none.
    rows = np.insert(picture.reshape(height, -1), 0, 0, axis=1)
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    try:
        Path(path).write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    except OSError as error:
        raise KinesphereError(
            f"Cannot write {path}: {error.strerror}. Choose another place"
        ) from error
