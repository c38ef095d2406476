"""Records all that passes between the bench and its boards, and plays it back in their place."""
