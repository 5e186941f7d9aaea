"""What describes a vehicle: its settings, its model, and the terminal set that is computed from them."""

from .loading import DEFAULT_PROFILE, OF_ROS, OF_THE_NODES, Profile, load_profile, profile_text, settings_from

__all__ = ["DEFAULT_PROFILE", "OF_ROS", "OF_THE_NODES", "Profile", "load_profile", "profile_text", "settings_from"]
