"""The commands' shared settings, their presets and config files, and their output folder."""
