"""flatsat: a whole spacecraft on a desk."""

__version__ = "0.1.0"
