"""Sockets: they move units of octets, and know nothing of what is in them."""
