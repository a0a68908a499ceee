"""The starter library and the mannequin."""

classes: tuple[type, ...] = ()
