"""Enabling the extension, beside enabling Blender's glTF add-on."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from .harness import Bench, Row

ROOT = Path(__file__).resolve().parents[1]
OURS, PEER = "bl_ext.user_default.kinesphere", "io_scene_gltf2"

# A fresh Blender each time, with the add-on's modules forgotten if it starts enabled.
_ENABLE = """
import json, os, sys, time
import bpy, addon_utils
name = sys.argv[1]
addon_utils.disable(name)
for module in [m for m in sys.modules if m.startswith(name)]:
    del sys.modules[module]
before = set(sys.modules)
start = time.perf_counter()
assert addon_utils.enable(name)
seconds = time.perf_counter() - start
heavy = sorted({"numpy", "scipy", "sklearn"} & (set(sys.modules) - before))
print("RESULT", json.dumps([seconds, heavy]), flush=True)
os._exit(0)
"""


def _enable(name: str) -> tuple[float, list[str]]:
    # -E: whatever the environment says, cache bytecode, as Blender does on the first start.
    command = [sys.executable, "-E", "-c", _ENABLE, name]
    printed = subprocess.check_output(command, text=True)
    return json.loads(printed.split("RESULT")[1].splitlines()[0])


def run(bench: Bench) -> Iterator[Row]:
    if bench.size > 1:
        return
    folder = bench.scratch / "profile/extensions/user_default/kinesphere"
    shutil.copytree(ROOT / "addon", folder)
    shutil.copy(ROOT / "blender_manifest.toml", folder)
    (ours, heavy), (peer, _) = (min(_enable(name) for _ in range(7)) for name in (OURS, PEER))
    imports = ", ".join(heavy) or "no NumPy"
    yield Row(
        "Enable the extension",
        f"{ours * 1e3:.1f} ms, {ours / peer:.1f}× as long; imports {imports}",
        f"glTF add-on: {peer * 1e3:.1f} ms",
        "within 2×, no scikit-learn",
        ours <= 2 * peer and "sklearn" not in heavy,
    )
