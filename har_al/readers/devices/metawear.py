"""MbientLab MetaWear: a file for each sensor. Of its three time columns, `epoch` is used."""

from har_al.readers.devices.description import TableFormat

FORMATS = (TableFormat("MetaWear export", pattern=r"^epoch? \(ms\),.*,elapsed \(s\)", rename={"epoch?": "time"}),)
