"""What mission and scenario files may hold."""
