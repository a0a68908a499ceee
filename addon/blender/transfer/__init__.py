"""Motion from an armature to a clip, and from a clip to an armature."""
