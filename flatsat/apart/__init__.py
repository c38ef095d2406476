"""The flight computer and the ground in processes of their own, and the bench's side of both."""
