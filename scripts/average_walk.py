"""Compute the average walk that Kinesphere ships, from the CMU walks.

python scripts/average_walk.py FOLDER_OF_BVH_FILES
"""

import argparse
from dataclasses import replace
from pathlib import Path

from kinesphere import read_clip
from kinesphere.gait import model
from kinesphere.gait.sample import Sample

CREDIT = (
    "The mean of {walks} walks by {walkers} people, and of their mirror images, from the CMU "
    "Graphics Lab Motion Capture Database (mocap.cs.cmu.edu), as converted to BVH by Bruce Hahne. "
    "Computed by scripts/average_walk.py."
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="walks named SUBJECT_TAKE.bvh")
    sample = Sample()
    for path in sorted(parser.parse_args().folder.glob("*.bvh")):
        clip, subject = read_clip(path), path.stem.partition("_")[0]
        # With the mirror images the average is symmetrical, so that a limp counts as a trait.
        sample.add(clip, subject)
        sample.add(clip.mirrored(), subject)
    full = sample.fit()
    credit = CREDIT.format(walks=len(full.walkers) // 2, walkers=len(set(full.walkers)))
    # Components and scores would give the individuals' walks back.
    average = replace(
        full, components=full.components[:0], scores=full.scores[:0, :0], walkers=full.walkers[:0]
    )
    model.AVERAGE_FILE.write_text(model.to_json(average, credit=credit) + "\n", encoding="utf-8")
    print(credit, *(reason for _, reason in sample.left_out), sep="\n")


if __name__ == "__main__":
    main()
