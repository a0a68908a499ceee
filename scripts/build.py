"""Build and validate one extension zip per platform in dist/, with Blender's own builder."""

import json
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import files
from pathlib import Path

from .wheels import fetch

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"


def _builder(*arguments: object) -> None:
    script = next(path for path in files("bpy") or () if path.name == "blender_ext.py").locate()
    subprocess.run([sys.executable, *map(str, (script, *arguments))], check=True)


def _stage(folder: Path) -> None:
    """Blender wants the package's __init__.py beside the manifest."""
    shutil.copytree(ROOT / "addon", folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "LICENSE", folder)
    (folder / "wheels").mkdir()
    names = [f"./wheels/{Path(shutil.copy(wheel, folder / 'wheels')).name}" for wheel in fetch()]
    manifest = (ROOT / "blender_manifest.toml").read_text("utf-8")
    listed = manifest.replace("wheels = []", f"wheels = {json.dumps(names, indent=2)}")
    (folder / "blender_manifest.toml").write_text(listed, "utf-8")


def main() -> None:
    shutil.rmtree(DIST, ignore_errors=True)
    DIST.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "kinesphere")
        _stage(source)
        _builder("build", "--split-platforms", "--source-dir", source, "--output-dir", DIST)
    for package in sorted(DIST.glob("*.zip")):
        _builder("validate", package)


if __name__ == "__main__":
    main()
