"""The parts of `vision.navigator.Navigator`."""
