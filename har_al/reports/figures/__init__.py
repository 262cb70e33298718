"""Every figure, a module for each kind."""
