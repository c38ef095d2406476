"""Synchronisation and channel coding: CCSDS 131.0-B downward, 231.0-B upward."""
