"""The Rig panel."""

classes: tuple[type, ...] = ()
