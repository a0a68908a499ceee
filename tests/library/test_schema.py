import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import kinesphere as ks


@pytest.fixture
def old_library(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old")) as connection:
        connection.executescript(Path(__file__).with_name("version_1.sql").read_text("utf-8"))
    with ks.Library(tmp_path / "old") as library:
        yield library


def test_a_version_1_library_gives_its_motion_and_labels(old_library):
    [entry] = old_library.clips()
    assert (entry.id, entry.name, entry.label, entry.label_origin) == (7, "turn", "回転", "user")
    clip = entry.load()
    assert (len(clip), clip.fps, clip.start) == (3, 25, 1)
    wrist, hand = ks.JOINTS.index("l_wrist"), ks.JOINTS.index("l_hand")
    expected = [[0.84, 0, 1.516], [0.7275, -0.08, 1.516], [0, -0.16, 1.516]]
    np.testing.assert_allclose(clip.joints[:, wrist], expected, atol=3e-4)
    np.testing.assert_allclose(clip.joints[2, hand], [0, -0.05, 6.516], atol=3e-4)
    np.testing.assert_allclose(clip.rotations[2, wrist], [0.7071, 0, 0, 0.7071], atol=3e-4)
    assert clip.confidence[:, wrist].tolist() == [1, 0.25, 1]


def test_a_version_1_library_is_searched_and_grows(old_library, clips):
    [entry] = old_library.clips()
    pose = dict(zip(ks.JOINTS, entry.load().joints[1], strict=True))
    assert old_library.search_pose(pose)[0].clip == entry
    assert old_library.rescan().missing == [entry]
    assert old_library.add_clips(clips["walk_1"]).added[0].id == 9


def test_a_new_library_is_laid_out_like_an_upgraded_one(old_library, tmp_path):
    def layout(library):
        rows = library._store.database.rows("SELECT sql FROM sqlite_master WHERE sql NOT NULL")
        return sorted(sql.split() for (sql,) in rows)

    with ks.Library(tmp_path / "new") as new:
        assert layout(new) == layout(old_library)
