"""Reads captures, ours or anyone's: bytes to frames, frames to packets, packets to values."""
