"""An armature as arrays, and the arithmetic of Blender's 4 × 4 matrices."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...errors import KinesphereError
from ...motion.arrays import Array, reject, unit
from ...motion.skeleton import Poses, Skeleton

MIRROR = np.diag([-1.0, 1, 1, 1])


def check_armature(obj: object) -> None:
    """Refuse anything but an armature whose pose can be read."""
    if not isinstance(obj, bpy.types.Object) or obj.type != "ARMATURE":
        raise KinesphereError("This needs an armature. Select one")
    if obj.mode == "EDIT":
        raise KinesphereError(f"'{obj.name}' is in Edit Mode. Leave it first")


def skeleton_of(obj: bpy.types.Object) -> Skeleton:
    """An armature's rest pose, in its own space and in the order of `obj.data.bones`."""
    bones = obj.data.bones
    names = tuple(bones.keys())
    index = {name: number for number, name in enumerate(names)}
    parents = np.array([index[bone.parent.name] if bone.parent else -1 for bone in bones], np.intp)
    rest = to_poses(read_matrices(bones, "matrix_local").astype(float))
    tails, deforms = np.empty((len(bones), 3), np.float32), np.empty(len(bones), bool)
    bones.foreach_get("tail_local", tails.ravel())
    bones.foreach_get("use_deform", deforms)
    return Skeleton(names, parents, rest.heads, tails.astype(float), rest.axes, deforms)


def read_matrices(collection: bpy.types.bpy_prop_collection, name: str) -> Array:
    """A matrix property of all the items of a collection: (items, 4, 4)."""
    values = np.empty((len(collection), 4, 4), np.float32)
    collection.foreach_get(name, values.ravel())
    return values.swapaxes(1, 2)


def pose_matrices(obj: bpy.types.Object, names: Iterable[str]) -> Array:
    """Where some bones are in the armature's space: (bones, 4, 4)."""
    bones = obj.pose.bones
    return read_matrices(bones, "matrix")[[bones.find(name) for name in names]]


def to_poses(matrices: Array) -> Poses:
    """Matrices (..., 4, 4) without their scale and shear. A bone keeps its direction, Y."""
    y = unit(matrices[..., :3, 1])
    x = unit(reject(matrices[..., :3, 0], y))
    return Poses(matrices[..., :3, 3], np.stack([x, y, np.cross(x, y)], axis=-1))


def to_matrices(heads: Array, axes: Array) -> Array:
    """Matrices (..., 4, 4) from positions (..., 3) and axes (..., 3, 3)."""
    shape = np.broadcast_shapes(heads.shape[:-1], axes.shape[:-2])
    matrices = np.zeros((*shape, 4, 4), np.result_type(heads, axes))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = axes, heads, 1
    return matrices


def is_mirrored(matrix: Array) -> bool:
    """Whether a matrix (4, 4) has a negative scale, which turns a rig's left into its right."""
    return bool(np.linalg.det(matrix[:3, :3]) < 0)
