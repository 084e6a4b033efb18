"""The parts of the browser screen."""
