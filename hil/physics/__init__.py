"""The true state of every body, and the laws that advance it."""
