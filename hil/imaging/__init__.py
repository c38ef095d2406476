"""The bytes of a flight's cameras and lidars. Only a mission that has one imports this."""
