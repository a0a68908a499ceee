"""The Key Frames panel."""

classes: tuple[type, ...] = ()
