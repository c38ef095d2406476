"""Who has which antenna, and when."""
