"""The poses of a clip that are searched, in the compact form that a library stores."""

import numpy as np

from ..motion import body
from ..motion.arrays import Array, Arrays
from ..motion.clip import Clip
from ..motion.joints import PARENTS

VERSION = 1
RATE = 15  # poses a second

# Body heights a step of a stored byte. It turns a forearm by a third of a degree at most.
STEP = 0.32 / 127


def bones_of(joints: Array) -> Array:
    """The way to each joint but the hips from its parent: (..., joints, 3) to (..., bones, 3)."""
    return joints[..., 1:, :] - joints[..., PARENTS[1:], :]


def sample_poses(clip: Clip) -> Arrays:
    """The `frames` (n,) to search, and their `bones` (n, bones, 3) as bytes, facing -Y."""
    stride = max(clip.fps / RATE, 1)
    frames = np.arange(clip.start, len(clip) - 0.5, stride).round().astype(np.int32)
    # Frames that a sensor lost altogether are guesses, not poses.
    seen = clip.confidence[frames].any(axis=1)
    frames = frames[seen] if seen.any() else frames
    joints = clip.joints[frames]
    heading = body.heading(joints)[:, None]
    x, y, z = np.moveaxis(bones_of(joints) / (clip.height * STEP), -1, 0)
    cosine, sine = np.cos(heading), np.sin(heading)
    bones = np.stack([x * cosine + y * sine, y * cosine - x * sine, z], axis=-1)
    # An overlong bone is shortened, not bent.
    bones /= np.maximum(np.abs(bones).max(axis=-1, keepdims=True) / 127, 1)
    return {"frames": frames, "bones": bones.round().astype(np.int8)}
