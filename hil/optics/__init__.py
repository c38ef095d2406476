"""What a camera and a lidar see of a target."""
