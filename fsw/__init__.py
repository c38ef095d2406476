"""The flight software. Internal: programs import from `flatsat`."""
