"""Changes to a library's clips. Each runs inside the caller's transaction."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

from .database import Database
from .records import Record

Outcome = Literal["added", "updated", "unchanged"]


class Label(NamedTuple):
    """A label, and where it came from: "folder", "action", "user", or "" for none."""

    text: str = ""
    origin: str = ""


def put(db: Database, source: str, key: str, record: Record, label: Label) -> tuple[Outcome, int]:
    """Store a clip in place of the one with its source and key, keeping that one's user label."""
    query = "SELECT id, digest, removed, user_label FROM clips WHERE source = ? AND key = ?"
    old, digest, removed, user_label = next(iter(db.rows(query, source, key)), (0, "", 1, None))
    if digest == record.digest and not removed:
        return "updated" if describe(db, old, record.name, label) else "unchanged", old
    db.rows("DELETE FROM clips WHERE id = ?", old)
    db.rows(
        "INSERT INTO clips VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, '', '', ?, 0)",
        *(source, key, record.name, record.frames, record.fps, record.start, record.digest),
        user_label,
    )
    [(number,)] = db.rows("SELECT last_insert_rowid()")
    for block, data in enumerate(record.blocks):
        db.rows("INSERT INTO motion VALUES (?, ?, ?)", number, block, data)
    for kind, (version, data) in record.derived.items():
        db.rows("INSERT INTO derived VALUES (?, ?, ?, ?)", number, kind, version, data)
    describe(db, number, record.name, label)
    db.rows("UPDATE revision SET clips = random(), labels = random()")
    return "added" if removed else "updated", number


def describe(db: Database, number: int, name: str, label: Label) -> bool:
    """Give a clip a name and a label, and tell whether either is new."""
    if label.origin == "user":
        columns, values = "(name, user_label)", (name, label.text)
    else:
        columns, values = "(name, default_label, default_origin)", (name, *label)  # type: ignore[assignment]
    marks = f"({', '.join('?' * len(values))})"
    statement = f"UPDATE clips SET {columns} = {marks} WHERE id = ? AND {columns} IS NOT {marks}"
    db.rows(statement, *values, number, *values)
    return _note_change(db)


def relabel(db: Database, ids: Iterable[int], label: str | None) -> None:
    """Set the user's label, or with None go back to the default."""
    for number in ids:
        db.rows("UPDATE clips SET user_label = ? WHERE id = ?", label, number)
        _note_change(db)


def remove(db: Database, ids: Iterable[int]) -> None:
    """Delete clips' motion. Their rows stay, to keep their labels and to hold off rescans."""
    for number in ids:
        db.rows("DELETE FROM motion WHERE clip = ?", number)
        db.rows("DELETE FROM derived WHERE clip = ?", number)
        db.rows("UPDATE clips SET removed = 1 WHERE id = ?", number)
        db.rows("UPDATE revision SET clips = random(), labels = random()")


def _note_change(db: Database) -> bool:
    [(changed,)] = db.rows("SELECT changes()")
    if changed:
        db.rows("UPDATE revision SET labels = random()")
    return bool(changed)
