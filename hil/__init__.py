"""The bench: physics, emulated devices and faults. Internal: programs import from `flatsat`."""
