"""Turning options, profiles and the environment into a connection, and checking it."""
