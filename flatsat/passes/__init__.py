"""What `flatsat passes` is asked, what it finds, and the forms in which it gives that."""
