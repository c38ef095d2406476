"""What `flatsat board watch` hears, and how it puts that."""
