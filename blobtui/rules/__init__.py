"""Pure functions: what the service allows, and how values are read and written for people."""
