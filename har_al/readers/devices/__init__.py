"""A module for each device or app whose files have conventions of their own.

To add a device, add a module here whose `FORMATS` lists a `TableFormat` or a `FileFormat` (see `description`).
`recognition` finds these modules by itself, and picks the format that fits a file.
"""
