"""The flight's vision. Only a mission that has a camera or a lidar imports this."""
