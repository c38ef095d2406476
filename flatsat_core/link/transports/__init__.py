"""Sockets, serial ports and MQTT: they move units of octets, and know nothing of what is in them."""
