"""Devices that are outside the bench's process, and the bench's side of talking to them."""
