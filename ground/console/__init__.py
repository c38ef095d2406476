"""The operators' console. It knows only what the ground knows.

All that can be seen is a `Topic`, and all that can be done is an `Operation`. The pages and the
HTTP and WebSocket API both reach them through a `Seat`, so neither can do more than the other.
"""
