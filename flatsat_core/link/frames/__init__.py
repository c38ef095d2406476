"""Transfer frames and the packets in them: CCSDS 132.0-B (TM), 232.0-B (TC), 732.0-B (AOS)."""
