"""The Gait panel: exaggerated walks as actions, the gait space, and crowds."""

from . import operators, panel
from .properties import Settings

classes = (Settings, *operators.classes, *panel.classes)
