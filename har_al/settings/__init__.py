"""What the commands share: their common settings, presets and config files, and the output folder."""
