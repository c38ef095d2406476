"""The board protocol, which docs/board-protocol.md specifies."""
