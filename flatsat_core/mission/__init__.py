"""Mission and scenario files, and the TM/TC dictionary."""
