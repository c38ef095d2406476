"""The console's end in the flight's process: it shows what the ground knows, and works it."""
