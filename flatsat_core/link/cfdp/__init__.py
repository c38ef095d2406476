"""CFDP (CCSDS 727.0-B-5), classes 1 and 2, without I/O. entity.py is the way in."""
