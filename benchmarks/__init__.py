"""Speed and memory, each measured beside a peer or a baseline in the same run."""
