"""FBX, glTF, VRM and .blend files for folder indexing, read by a second Blender."""
