"""What happened in a drive: figures, events, replay and reports."""

from .pictures.toolkits import use_own_toolkits

use_own_toolkits()
