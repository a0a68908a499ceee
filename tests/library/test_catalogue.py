from dataclasses import replace

import numpy as np
import pytest

import kinesphere as ks
from kinesphere.library.catalogue import Catalogue
from tests.library.helpers import labels, named, names


@pytest.fixture
def library(tmp_path, clips):
    with Catalogue(tmp_path / "新しい #1?%20" / "library") as library:
        library.add_clips([clips["walk_1"], clips["run_1"]], ["walk", "run"], source="test")
        yield library


def test_a_clip_comes_back_after_reopening(library, clips):
    clip = replace(clips["dance_1"].resampled(240), start=1, name="long")
    library.add_clips(clip)
    library.close()
    with Catalogue(library.path) as again:
        entry = named(again, "long")
        assert (entry.frames, entry.fps, entry.start) == (len(clip), 240, 1)
        assert (entry.label, entry.source, entry.duration) == ("", "", clip.duration)
        for first, stop in [(0, None), (0, 1), (1020, 1030), (1024, 10**6)]:
            loaded, expected = entry.load(first, stop), clip.cut(first, stop)
            np.testing.assert_allclose(loaded.joints, expected.joints, atol=3e-4)
            assert (loaded.start, loaded.name) == (expected.start, "long")
    assert [file.name for file in library.path.parent.iterdir()] == ["library"]


def test_a_source_and_a_name_identify_a_clip_from_memory(library, clips):
    old = named(library, "walk_1")
    library.relabel(old, "mine")
    other = replace(clips["walk_2"], name="walk_1")
    report = library.add_clips([other, clips["run_1"]], ["walk", "run"], source="test")
    assert (names(report.updated), names(report.unchanged)) == (["walk_1"], ["run_1"])
    assert report.updated[0].label == "mine" and report.updated[0].id > old.id
    with pytest.raises(ks.KinesphereError, match="updated"):
        old.load()


def test_clips_without_a_source_never_replace_one_another(library, clips):
    twins = [replace(clips[name], name="") for name in ("kick_1", "kick_2")]
    assert len(library.add_clips(iter(twins), "kick").added) == 2
    assert len(library.add_clips(twins, "kick").unchanged) == 2


def test_labels_stay_text(library):
    label = "'); DROP TABLE clips; -- 歩く %s ?"
    library.relabel(library.clips(), f" {label} ")
    assert {(clip.label, clip.label_origin) for clip in library.clips()} == {(label, "user")}
    library.relabel(named(library, "walk_1"), None)
    library.relabel(named(library, "run_1"), "")
    assert labels(library) == {"walk_1": "walk", "run_1": ""}


def test_removing_gives_the_space_back(library, clips):
    size = library.path.stat().st_size
    added = library.add_clips(list(clips.values())).added
    full = library.path.stat().st_size
    library.remove(added)
    assert names(library.clips()) == ["walk_1", "run_1"]
    assert library.path.stat().st_size - size < (full - size) / 10


@pytest.mark.parametrize(
    "mistake",
    [
        lambda library: library.add(None),
        lambda library: library.add([""]),
        lambda library: library.add(["a\0b"]),
        lambda library: library.add("~nobody at all/here"),
        lambda library: library.add(library.path.parent, fps=0),
        lambda library: library.add(library.path.parent, fps=float("nan")),
        lambda library: library.add(library.path.parent, unit="cm"),
        lambda library: library.add(library.path.parent, up="W"),
        lambda library: library.add(library.path.parent, label=3),
        lambda library: library.add(library.path.parent, workers=-1),
        lambda library: library.add(library.path.parent, scheduler=""),
        lambda library: library.add_clips(["walk.bvh"]),
        lambda library: library.add_clips([library.clips()[0].load()], ["a", "b"]),
        lambda library: library.add_clips([library.clips()[0].load()], iter([])),
        lambda library: library.add_clips([], source=None),
        lambda library: library.relabel(library.clips(), 3),
        lambda library: library.remove([*library.clips(), "run_1"]),
        lambda library: library.remove(replace(library.clips()[0], name="from elsewhere")),
        lambda library: library.clips()[0].load(-1),
        lambda library: library.clips()[0].load(0.5),
        lambda library: library.clips()[0].load(5, 5),
        lambda library: Catalogue(None),
        lambda library: Catalogue(library.path.parent),
        lambda library: Catalogue(library.path / "inside a file"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(library, mistake):
    before = library.path.read_bytes()
    with pytest.raises(ks.KinesphereError):
        mistake(library)
    assert library.path.read_bytes() == before


def test_a_closed_library_says_so(library):
    clip = library.clips()[0]
    library.close()
    for use in (library.clips, clip.load, library.rescan):
        with pytest.raises(ks.KinesphereError, match="closed"):
            use()


def test_editing_one_clip_does_not_list_the_others(library):
    walk, run = library.clips()
    statements = []
    library._store.database._connection.set_trace_callback(statements.append)
    library.relabel(walk, "stroll")
    library.relabel(run, "jog")
    library.remove(walk)
    assert not [text for text in statements if "default_origin" in text]
    assert labels(library) == {"run_1": "jog"}


def test_searches_follow_a_backup_that_is_copied_over_the_open_file(tmp_path, clips):
    def answers(library):
        query = clips["kick_2"]
        pose = dict(zip(ks.JOINTS, query.joints[len(query) // 2].tolist(), strict=True))
        picture = {joint: (x, z) for joint, (x, _, z) in pose.items()}
        return (
            library.search_pose(pose),
            library.search_pose(picture, method="ihara"),
            library.search_motion(query),
            library.search_motion(query, method="hamada"),
            library.search_segments(query),
        )

    path = tmp_path / "library"
    with ks.Library(path) as library:
        library.add_clips(clips["walk_1"])
        backup = path.read_bytes()
        library.add_clips(clips["dance_1"])
        answers(library)
        path.write_bytes(backup)
        assert names(library.clips()) == ["walk_1"]
        library.add_clips(clips["kick_1"])  # It gets the id that the dance had.
        with ks.Library(path) as fresh:
            assert answers(library) == answers(fresh)
            assert fresh.search_motion(clips["kick_2"])[0].clip.name == "kick_1"
