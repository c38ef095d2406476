"""Bodies that touch: capture, collision, motion as one stack, and release."""
