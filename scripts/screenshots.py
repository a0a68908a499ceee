"""Make the manual's screenshots again: python -m scripts.screenshots WINDOW_ROOT."""

import sys
from pathlib import Path

from tests.ui.window import Window

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    window = Window(sys.argv[1], next((ROOT / "dist").glob("*linux_x64.zip")))
    try:
        window.play(ROOT / "tests/ui/manual.py", ROOT / "docs/images")
    finally:
        window.close()
