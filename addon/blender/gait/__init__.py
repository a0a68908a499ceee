"""The Gait panel."""

classes: tuple[type, ...] = ()
