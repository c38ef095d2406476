"""Firmware for real boards. It is written to docs/board-protocol.md, and shares no code with us."""
