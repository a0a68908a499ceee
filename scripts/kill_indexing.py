"""Kill indexing at random moments, and check that the library keeps all that was committed.

    python scripts/kill_indexing.py [--kills N] [FOLDER]

Without a folder it indexes the starter motions.
"""

import argparse
import json
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import kinesphere as ks
from kinesphere.starter.motions import starter_clips

# It says what is committed as it goes, and labels a clip each time that there is a new one.
_VICTIM = """
import json, sys
import kinesphere as ks

def tell(_progress):
    clips = library.clips()
    if clips and clips[-1].label_origin != "user":
        library.relabel(clips[-1], f"mine {len(clips)}")
        print(json.dumps({clip.source: clip.label for clip in library.clips()}), flush=True)

print("{}", flush=True)
with ks.Library(sys.argv[1]) as library:
    library.add(sys.argv[2], workers=int(sys.argv[3]), progress=tell)
"""


def kill_runs(folder: Path, scratch: Path, seed: int = 0) -> Iterator[bool]:
    """Kill one run after another, and tell of each whether it was caught inside a transaction."""
    began = time.monotonic()
    with ks.Library(scratch / "whole") as library:
        library.add(folder, workers=0)
        whole = _motion(library)
    duration = time.monotonic() - began
    path, journal = scratch / "killed", scratch / "killed-journal"
    chance, promised = random.Random(seed), {}
    while True:
        command = [sys.executable, "-c", _VICTIM, path, folder, str(chance.choice([0, 2]))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as victim:
            victim.stdout.readline()
            time.sleep(chance.uniform(0, 0.2 + duration / 2))
            # Chance alone would seldom hit a commit, so most kills wait for the next one.
            if chance.random() < 0.7:
                while victim.poll() is None and not journal.exists():
                    time.sleep(0.0002)
                time.sleep(chance.uniform(0, 0.002))
            victim.kill()
            for line in victim.stdout:
                promised = json.loads(line) if line.endswith("\n") else promised
        assert victim.returncode in (0, -9), "Indexing failed by itself"
        in_transaction = journal.exists()
        if _check(path, promised, whole):
            path.unlink()
            promised = {}
        # One that was still being written holds nothing to undo, and would hide the next.
        journal.unlink(missing_ok=True)
        if victim.returncode:
            yield in_transaction


def _check(path: Path, promised: dict[str, str], whole: dict[str, bytes]) -> bool:
    """Assert that nothing is lost or damaged, and tell whether the library is complete."""
    with ks.Library(path) as library:
        held, clips = _motion(library), library.clips()
    assert len(held) == len(clips), "A clip is there twice"
    assert held.items() <= whole.items(), "A clip's motion is wrong"
    assert promised.keys() <= held.keys(), "A committed clip is lost"
    labels = {clip.source: clip.label for clip in clips}
    mine = {source: label for source, label in promised.items() if label.startswith("mine")}
    assert mine.items() <= labels.items(), "A committed label is lost"
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return held == whole


def _motion(library: ks.Library) -> dict[str, bytes]:
    return {clip.source: clip.load().joints.tobytes() for clip in library.clips()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--kills", type=int, default=100)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = args.folder or Path(name, "mocap")
        if not args.folder:
            for label, clip in starter_clips():
                (folder / label).mkdir(parents=True, exist_ok=True)
                ks.write_bvh(folder / label / f"{clip.name}.bvh", clip)
        runs = kill_runs(folder, Path(name))
        caught = sum(next(runs) for _ in range(args.kills))
    print(f"{args.kills} kills survived, {caught} of them inside a transaction")


if __name__ == "__main__":
    main()
