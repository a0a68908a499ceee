"""The mannequin as Blender objects."""

import bpy
import numpy as np
from mathutils import Matrix

from ...pictures import figure
from ...starter import mannequin

_PAINT = {"": figure.MIDDLE, ".L": figure.LEFT, ".R": figure.RIGHT}


def add_mannequin(context: bpy.types.Context) -> bpy.types.Object:
    """Add the armature and its body at the origin, and make the armature the active object."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for obj in context.view_layer.objects.selected[:]:
        obj.select_set(False)
    armature = _add_armature(context)
    context.collection.objects.link(_make_body(armature))
    context.view_layer.update()
    return armature


def _add_armature(context: bpy.types.Context) -> bpy.types.Object:
    skeleton = mannequin.skeleton()
    armature = bpy.data.objects.new("Mannequin", bpy.data.armatures.new("Mannequin"))
    armature.show_in_front = True
    armature.data.display_type = "STICK"
    context.collection.objects.link(armature)
    context.view_layer.objects.active = armature
    armature.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [armature.data.edit_bones.new(name) for name in skeleton.names]
    for number, bone in enumerate(bones):
        bone.head, bone.tail = skeleton.heads[number], skeleton.tails[number]
        bone.align_roll(Matrix(skeleton.axes[number]).col[2])
        if skeleton.parents[number] >= 0:
            bone.parent = bones[skeleton.parents[number]]
            bone.use_connect = (bone.head - bone.parent.tail).length < 1e-5
    bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def _make_body(armature: bpy.types.Object) -> bpy.types.Object:
    names = mannequin.skeleton().names
    vertices, quads = mannequin.solids()
    owned = np.arange(vertices[..., 0].size).reshape(len(names), -1)
    mesh = bpy.data.meshes.new("Mannequin Body")
    faces = (quads + owned[:, :1, None]).reshape(-1, 4)
    mesh.from_pydata(vertices.reshape(-1, 3).tolist(), [], faces.tolist())
    mesh.shade_smooth()
    for side, color in _PAINT.items():
        material = bpy.data.materials.new(f"Mannequin{side}")
        material.diffuse_color = (*np.power(color, 2.2), 1)
        mesh.materials.append(material)
    sides = [list(_PAINT).index(name[-2:]) if "." in name else 0 for name in names]
    mesh.polygons.foreach_set("material_index", np.repeat(sides, len(quads)).tolist())
    body = bpy.data.objects.new(mesh.name, mesh)
    for name, members in zip(names, owned, strict=True):
        body.vertex_groups.new(name=name).add(members.tolist(), 1, "REPLACE")
    body.parent = armature
    body.modifiers.new("Armature", "ARMATURE").object = armature
    return body
