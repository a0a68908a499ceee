"""Exaggerated walks: faithfulness, linearity and footing, and which motions pass for walks."""

from collections.abc import Iterator

import numpy as np

import kinesphere as ks
from kinesphere.gait import model
from kinesphere.gait.cycles import find_walk
from kinesphere.gait.exaggeration import Exaggerator
from kinesphere.gait.recipe import Recipe

from . import gait_measures as measures
from .harness import Bench, Row, seconds

FACTORS = (0, 0.5, 1, 1.5, 2)
DATA = ("cmu/*/*.bvh", "bandai/*/*.bvh", "hdm05/*/*.[aA][mM][cC]", "kinect/*/*.csv")
# The job, its format, what is large in a bad figure, and the target with its limit on that.
FIGURES = {
    "own": ("factor 1 from the walker's own cycle", "{:.2f}°", float, "under 2°", 2),
    "ratio": ("distance at factor 2 over 1", "{:.2f}", lambda x: abs(x - 2), "1.8 to 2.2", 0.2),
    "slide": ("slide added at factors 0 to 2", "{:+.3f}", float, "at most 0.01", 0.01),
    "sink": ("feet below their lowest captured height", "{:+.1f} cm", float, "", None),
    "knee": ("least bend of a knee", "{:+.1f}°", np.negative, "", None),
    "arm": ("least distance of an arm from the spine", "{:.1f} cm", np.negative, "", None),
}


def run(bench: Bench) -> Iterator[Row]:
    if bench.size > 1:
        return
    cmu = _read(sorted(bench.data.glob("cmu/walk/*.bvh")))
    bandai = _read(sorted(bench.data.glob("bandai/walk*/*.bvh")))
    walks = {}
    for name, clips in ("CMU", cmu), ("Bandai", bandai):
        found = walks[name] = _walks(clips)
        met = len(found) == len(clips)
        yield Row(
            f"Gait: {name} takes that yield a walk", f"{len(found)} of {len(clips)}", "", "all", met
        )
    yield _refusals(bench)

    results = {"planted": [], "plain": []}
    for subject in sorted({_subject(clip) for clip in walks["CMU"]}):
        others = {c: walk for c, walk in walks["CMU"].items() if _subject(c) != subject}
        space = model.fit(list(others.values()), list(map(_subject, others)))
        for clip in (clip for clip in walks["CMU"] if clip not in others):
            for method, rows in results.items():
                rows.append(_measure(clip, Exaggerator(walks["CMU"][clip], space), method))
    yield from _quality("CMU", results["planted"], results["plain"])
    styles = [
        _measure(clip, Exaggerator(walk, model.shipped()), "planted")
        for clip, walk in walks["Bandai"].items()
    ]
    yield from _quality("Bandai", styles)

    space = ks.GaitSpace.average_only()
    time = seconds(lambda: space.exaggerate(cmu[0]))
    yield Row("Gait: find and exaggerate one walk", f"{time * 1000:.0f} ms")
    time = seconds(lambda: ks.GaitSpace.fit(cmu), repeats=2)
    yield Row(f"Gait: build a space from {len(cmu)} takes", f"{time * 1000:.0f} ms")


def _subject(clip):
    return clip.name.partition("_")[0]


def _read(paths):
    clips = []
    for path in paths:
        try:
            clips.append(ks.read_clip(path))
        except ks.KinesphereError:  # One Kinect recording has only lost frames.
            if path.suffix != ".csv":
                raise
    return clips


def _walks(clips):
    found = {}
    for clip in clips:
        try:
            found[clip] = find_walk(clip)
        except ks.KinesphereError:
            continue
    return found


def _refusals(bench):
    paths = [path for pattern in DATA for path in sorted(bench.data.glob(pattern))]
    # Sneaking is walking, so it counts on neither side.
    clips = _read(path for path in paths if not path.parent.name.startswith(("walk", "sneak")))
    return Row("Gait: other motions taken for walks", f"{len(_walks(clips))} of {len(clips)}")


def _measure(clip, exaggerator, method):
    first, last = exaggerator.walk.frames
    source, cycles = clip.performed().joints, clip.joints[first : last + 1]
    made = {f: exaggerator.make(Recipe(f, method=method)).clip.joints for f in FACTORS}
    single, double = (measures.walk_distance(made[0], made[factor]) for factor in (1, 2))
    return {
        "own": measures.distance_from_source(made[1], source),
        "ratio": double / single,
        "slide": max(map(measures.slide, made.values())) - measures.slide(cycles),
        "sink": 170 * max(measures.sinking(joints, source) for joints in made.values()),
        "knee": min(measures.knee_bends(joints).min() for joints in made.values()),
        "arm": 170 * min(map(measures.arm_clearance, made.values())),
    }


def _quality(name, ours, plain=()):
    """Rows with the median take and the worst. The targets are for the worst of the CMU takes."""
    for key, (job, form, badness, target, limit) in FIGURES.items():
        columns = [[row[key] for row in rows] for rows in (ours, plain) if rows]
        texts = [f"{form}, worst {form}".format(np.median(x), max(x, key=badness)) for x in columns]
        verdict = (target, bool(max(map(badness, columns[0])) <= limit)) if plain and target else ()
        yield Row(f"Gait, {name}: {job}", *texts, *verdict)
