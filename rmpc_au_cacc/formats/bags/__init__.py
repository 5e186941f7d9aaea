"""rosbag2 files as they come, without ROS. This knows nothing of vehicles."""
