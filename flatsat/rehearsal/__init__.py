"""A flight with operators at the console, and the instructor, who alone sees truth."""
