"""Which bone lies at each joint of the standard body."""

import re

from ...errors import KinesphereError
from ..skeleton import BoneMap, Poses, Skeleton

_HINGES = {
    ("clavicle", "shoulder", "elbow", "wrist"): "forearm|lowerarm|elbow|radius",
    ("", "hip", "knee", "ankle", "toe"): "shin|calf|knee|tibia|lowerleg|(left|right)leg$",
}


def recognise(skeleton: Skeleton, poses: Poses | None = None) -> BoneMap:
    """The bone at each joint that the skeleton has."""
    parents = skeleton.parents.tolist()
    names = [name.rpartition(":")[2] for name in skeleton.names]

    def line(bone: int) -> list[int]:
        return [*line(parents[bone]), bone] if bone >= 0 else []

    found = {}
    for joints, words in _HINGES.items():
        for side, word in (("l", "left"), ("r", "right")):
            for bone, name in enumerate(names):
                sided = re.search(f"{word}|^{side}(?!ower|adius)|[ ._]{side}($|[ ._])", name, re.I)
                if sided and re.search(words, name.replace("_", ""), re.I):
                    chain = line(bone)[-3:]
                    while chain[-1] in parents:
                        chain.append(parents.index(chain[-1]))
                    found |= {f"{side}_{j}": b for j, b in zip(joints, chain, strict=False) if j}
                    break
    if not {"l_wrist", "r_wrist", "l_ankle", "r_ankle"} <= set(found):
        raise KinesphereError("No two arms and two legs were found. Map the bones by hand")
    found["hips"] = max(set(line(found["l_hip"])) & set(line(found["r_hip"])))
    arms = set(line(found["l_shoulder"])) & set(line(found["r_shoulder"]))
    trunk = [bone for bone in sorted(arms) if bone > found["hips"]]
    trunk = [b for b in trunk if (skeleton.heads[b] != skeleton.heads[found["hips"]]).any()]
    if trunk:
        found["chest"] = trunk[-1]
    if trunk[1:]:
        found["spine"] = trunk[0]
    for joint in ("neck", "head"):
        for bone, name in enumerate(names):
            if joint in name.lower():
                found.setdefault(joint, bone)
    return found
