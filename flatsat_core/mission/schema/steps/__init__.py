"""The kinds of step that a plan of manoeuvres is made of."""
