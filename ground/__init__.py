"""The ground segment. Internal: programs import from `flatsat`."""
