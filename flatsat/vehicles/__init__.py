"""Further vehicles, which fly their own software beside the flown one."""
