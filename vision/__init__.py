"""Images in, pose and tumble out. It needs no mission, and can be used alone."""
