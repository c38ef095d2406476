"""Space data link security (CCSDS 355.0-B-2), with AES-256-GCM."""
