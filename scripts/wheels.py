"""Fetch the wheels that the zips carry, and check them against wheels/wheels.lock.

With --relock, fetch the versions below and write the lock anew.
"""

import argparse
import hashlib
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "wheels"
LOCK = FOLDER / "wheels.lock"

# NumPy is left out: a bundled one would shadow Blender's for every extension.
_COMMON = ["scikit-learn==1.7.2", "joblib==1.5.2", "threadpoolctl==3.6.0"]
# SciPy 1.15 is the last for Blender 4.2's NumPy 1.24, and it warns under NumPy 2.5.
_PACKAGES = {"3.11": [*_COMMON, "scipy==1.15.3"], "3.13": [*_COMMON, "scipy==1.16.3"]}
_PLATFORMS = ["manylinux2014_x86_64", "win_amd64", "macosx_12_0_arm64", "macosx_12_0_x86_64"]


def locked() -> dict[str, str]:
    """Each wheel's file name with its SHA-256."""
    lines = (line.split() for line in LOCK.read_text("utf-8").splitlines())
    return {name: digest for digest, name in lines}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else ""


def _wrong() -> list[str]:
    return [name for name, digest in locked().items() if _digest(FOLDER / name) != digest]


def _download() -> None:
    pip = [sys.executable, "-m", "pip", "download", "-qq", "--no-deps", "--only-binary=:all:"]
    for python, packages in _PACKAGES.items():
        for platform in _PLATFORMS:
            target = ["--python-version", python, "--platform", platform, "--dest", str(FOLDER)]
            subprocess.run([*pip, *target, *packages], check=True)


def fetch() -> list[Path]:
    """The locked wheels, downloaded if they are missing or changed."""
    if wrong := _wrong():
        for name in wrong:
            (FOLDER / name).unlink(missing_ok=True)
        _download()
        if wrong := _wrong():
            sys.exit(f"These wheels do not match {LOCK.name}: {', '.join(wrong)}")
    return [FOLDER / name for name in locked()]


def _relock() -> None:
    for path in FOLDER.glob("*.whl"):
        path.unlink()
    _download()
    LOCK.write_text("".join(f"{_digest(p)}  {p.name}\n" for p in sorted(FOLDER.glob("*.whl"))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--relock", action="store_true")
    if parser.parse_args().relock:
        _relock()
    print(f"{len(fetch())} wheels match the lock")
