"""Device bytes to tables, and demands to device bytes."""
