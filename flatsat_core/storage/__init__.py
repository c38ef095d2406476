"""What outlives a reset: named strings of octets, and ledgers kept in them."""
