"""Decodes packets by an XTCE file.

space_packet_parser supplies the calibrators and the number formats that `struct` lacks. Names and
containers are read here, because the library knows neither nested space systems, aggregates nor
arrays, and passes over an entry's location, repetition and condition without a word.
"""
