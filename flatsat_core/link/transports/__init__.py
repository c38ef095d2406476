"""Sockets, serial ports and MQTT: they move octets, and know nothing of what is in them."""
