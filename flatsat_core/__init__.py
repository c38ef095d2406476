"""What both ends of a wire agree on. Internal: programs import from `flatsat`."""
