"""The console over HTTP: who is let in, the API, and the server."""
