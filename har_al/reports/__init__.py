"""The pages about a study."""
