"""The follower: profile, model, estimate, grants and modes. It knows no ROS and has no clock."""
