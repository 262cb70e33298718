"""Public data sets: a module for each, and how they are downloaded."""
