"""A module for each device or app."""
