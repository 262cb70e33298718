"""MbientLab MetaWear: a file for each sensor, with three columns of time. The epoch is the one that is used."""

from har_al.readers.devices.description import TableFormat

FORMATS = (TableFormat("MetaWear export", pattern=r"^epoch? \(ms\),.*,elapsed \(s\)", rename={"epoch?": "time"}),)
