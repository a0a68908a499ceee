"""The Pose Search panel."""

classes: tuple[type, ...] = ()
