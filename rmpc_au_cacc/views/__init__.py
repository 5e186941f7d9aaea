"""What a person watches of a step, live or in a bag. None of it needs ROS."""
