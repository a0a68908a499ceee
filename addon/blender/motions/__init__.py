"""The Motion Search panel."""

classes: tuple[type, ...] = ()
