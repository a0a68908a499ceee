import json
import shutil

import pytest

import kinesphere as ks
from kinesphere.cli import main


@pytest.fixture
def take(starter_folder, tmp_path):
    return str(shutil.copy(starter_folder / "dance/dance_1.bvh", tmp_path))


def test_it_lists_what_the_python_interface_finds(take, capsys):
    assert main(["mark-frames", take, "--count", "4", "--shape", "hull", "--json"]) == 0
    listed = [(key["frame"], key["kind"]) for key in json.loads(capsys.readouterr().out)]
    keys = ks.key_frames(ks.read_clip(take), 4, shape="hull")
    assert listed == [(key.frame, key.kind) for key in keys]


def test_it_saves_a_sheet_a_table_and_the_rebuilt_motion(take, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = ["--sheet", "a.png", "--csv", "a.csv", "--rebuilt", "a.bvh"]
    assert main(["mark-frames", take, "--method", "summary", "--count", "9", *files]) == 0
    assert capsys.readouterr().out.count("key") == 9
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a.csv").read_text().count(",key") == 9
    assert len(ks.read_clip("a.bvh")) == len(ks.read_clip(take))


def test_it_never_writes_over_the_take(take, capsys):
    assert main(["mark-frames", take, "--rebuilt", take]) == 1
    assert "motion itself" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "status"),
    [(["--count", "0"], 2), (["--count", "2", "--sensitivity", "1"], 2), (["--sensitivity=7"], 1)],
)
def test_bad_options_fail(take, options, status):
    assert main(["mark-frames", take, *options]) == status
