"""Wire formats and protocols. Bytes and time in, events and bytes out."""
