"""Location, rotation and scale as Blender keys them, in each of its rotation modes."""

import bpy
import numpy as np

from ...motion import rotations
from ...motion.arrays import Array, dot, length, unit

AT_REST = {
    "location": (0, 0, 0),
    "rotation_quaternion": (1, 0, 0, 0),
    "rotation_euler": (0, 0, 0),
    "rotation_axis_angle": (0, 0, 1, 0),
    "scale": (1, 1, 1),
}


def rotation_property(owner: bpy.types.PoseBone | bpy.types.Object) -> str:
    """The property that holds the rotation in the owner's rotation mode."""
    mode = owner.rotation_mode
    return f"rotation_{mode.lower()}" if len(mode) > 3 else "rotation_euler"


def properties(owner: bpy.types.PoseBone | bpy.types.Object) -> tuple[str, str, str]:
    """The names of the owner's location, rotation and scale."""
    return "location", rotation_property(owner), "scale"


def scaled_axes(mode: str, rotation: Array, scale: Array) -> Array:
    """Matrices (frames, 3, 3) from the values (frames, 3 or 4) of a rotation and a scale."""
    axes = _to_matrix(mode, rotation)
    return axes if (scale == 1).all() else axes * scale[:, None, :]


def _to_matrix(mode: str, values: Array) -> Array:
    if mode == "AXIS_ANGLE":
        return rotations.to_matrix(rotations.about(unit(values[:, 1:]), values[:, 0]))
    if mode == "QUATERNION":
        return rotations.to_matrix(unit(values))
    (i, j, k), sign = _order(mode)
    angles = values.T[[i, j, k]] * sign
    (ci, cj, ck), (si, sj, sk) = np.cos(angles), np.sin(angles)
    m = np.empty((3, 3, len(values)), values.dtype)
    cc, cs, sc, ss = ci * ck, ci * sk, si * ck, si * sk
    m[i, i], m[i, j], m[i, k] = cj * ck, sj * sc - cs, sj * cc + ss
    m[j, i], m[j, j], m[j, k] = cj * sk, sj * ss + cc, sj * cs - sc
    m[k, i], m[k, j], m[k, k] = -sj, cj * si, cj * ci
    return m.transpose(2, 0, 1)


def _order(mode: str) -> tuple[list[int], int]:
    """An Euler order's axes, the first applied first, and -1 if they are left-handed."""
    axes = ["XYZ".index(letter) for letter in mode]
    return axes, 1 if (axes[1] - axes[0]) % 3 == 1 else -1


def keyed(bone: bpy.types.PoseBone, locations: Array, turns: Array) -> list[tuple[str, Array]]:
    """A bone's properties and their values, for locations (frames, 3) and turns (frames, 4)."""
    name = rotation_property(bone)
    rest = np.array(AT_REST[name], float)
    values = [(name, rotation_values(bone.rotation_mode, turns, rest))]
    return [("location", locations), *values] if locations.any() else values


def rotation_values(mode: str, turns: Array, near: Array) -> Array:
    """Quaternions (frames, 4) as a rotation mode's values (frames, 3 or 4).

    They begin as near to the values `near` as they can, and never flip from frame to frame.
    """
    if mode == "QUATERNION":
        return rotations.unflip(np.concatenate([[near], turns]))[1:]
    if mode == "AXIS_ANGLE":
        return _axis_angles(turns, near)
    (i, j, k), sign = _order(mode)
    m = np.moveaxis(rotations.to_matrix(turns.astype(float)), 0, -1)
    first = np.arctan2(m[k, j], m[k, k])
    second = np.arctan2(-m[k, i], np.hypot(m[i, i], m[j, i]))
    # The third follows from the first, so that in gimbal lock their errors cancel.
    sine, cosine = np.sin(first), np.cos(first)
    third = np.arctan2(sine * m[i, k] - cosine * m[i, j], cosine * m[j, j] - sine * m[j, k])
    angles = np.concatenate([[near[[i, j, k]]], np.stack([first, second, third], -1) * sign])
    # Every rotation has two sets of angles. Change over wherever the other set is nearer.
    others = angles * [1, -1, 1] + np.pi
    stay, change = (np.cos(a[1:] - angles[:-1]).sum(axis=-1) for a in (angles, others))
    changed = np.cumsum(np.concatenate([[False], change > stay])) % 2 == 1
    angles = np.unwrap(np.where(changed[:, None], others, angles), axis=0)
    return angles[1:, np.argsort([i, j, k])]


def _axis_angles(turns: Array, near: Array) -> Array:
    axis = unit(near[1:]) if near[1:].any() else rotations.Y
    turns = rotations.unflip(np.concatenate([[rotations.about(axis, near[0])], turns]))
    # No turn has no axis: it keeps the last one.
    known = length(turns[:, 1:]) > 1e-6
    axes = np.where(known[:, None], unit(turns[:, 1:]), axis)
    axes[0] = axis
    axes = rotations.unflip(axes[np.maximum.accumulate(known * np.arange(len(axes)))])
    halves = np.unwrap(np.arctan2(dot(turns[:, 1:], axes), turns[:, 0]))
    return np.column_stack([2 * halves, axes])[1:]
