"""COP-1 (CCSDS 232.1-B): commands arrive once and in order, or the sender is told."""
