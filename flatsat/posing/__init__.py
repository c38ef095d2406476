"""What `flatsat pose` and `flatsat calibrate` do between their options and `vision`."""
