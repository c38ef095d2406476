"""The flight apps that are neither services, drivers nor GNC."""
