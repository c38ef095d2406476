"""Flying near another body: relative navigation, guidance and safety."""
