"""A library's clips: adding, listing, labelling and removing them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar, Self

from ..errors import KinesphereError
from ..motion.clip import Clip
from ..progress import Steps, finish
from . import edits
from .entries import Entry, Report, Skipped
from .records import THUMBNAIL, record
from .store import Derivation, Store


class Catalogue:
    """The part of a library that the searches build on."""

    _derivations: ClassVar[tuple[Derivation, ...]] = (THUMBNAIL,)

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self._store = Store(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.database.close()

    def clips(self) -> list[Entry]:
        return list(self._store.entries().values())

    def add(self, paths: Iterable[str | os.PathLike[str]], **options: object) -> Report:
        from ..formats.reading import SUFFIXES, read_clip

        report = Report()
        for path in map(Path, paths):
            for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                if file.suffix.lower() in SUFFIXES:
                    try:
                        clip = read_clip(file)
                    except KinesphereError as error:
                        report.skipped.append(Skipped(str(file), str(error)))
                        continue
                    self._put([(clip, file.parent.name)], str(file), report)
        finish(self._refresh())
        return report

    def add_clips(
        self, clips: Iterable[Clip], labels: Iterable[str] | str | None = None, *, source: str = ""
    ) -> Report:
        from itertools import repeat

        report = Report()
        labels = repeat(labels or "") if labels is None or isinstance(labels, str) else labels
        self._put(zip(clips, labels, strict=False), source, report)
        finish(self._refresh())
        return report

    def _put(self, items: Iterable[tuple[Clip, str]], source: str, report: Report) -> None:
        db, outcomes = self._store.database, []
        with db.writing():
            for clip, label in items:
                made = record(clip, self._derivations)
                key = made.name if source else f"{made.name} {made.digest}"
                outcomes.append(edits.put(db, source, key, made, edits.Label(label, "folder")))
        entries = self._store.entries()
        for outcome, number in outcomes:
            getattr(report, outcome).append(entries[number])

    def relabel(self, clips: Entry | Iterable[Entry], label: str | None) -> None:
        with self._store.database.writing():
            edits.relabel(self._store.database, _ids(clips), label)

    def remove(self, clips: Entry | Iterable[Entry]) -> None:
        with self._store.database.writing():
            edits.remove(self._store.database, _ids(clips))

    def _refresh(self) -> Steps[None]:
        """Bring the search indexes up to date, after clips were added."""
        yield from ()


def _ids(clips: Entry | Iterable[Entry]) -> list[int]:
    return [clips.id] if isinstance(clips, Entry) else [clip.id for clip in clips]
