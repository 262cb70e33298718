"""Polar Sensor Logger: a file for each sensor. The magnetometer's `X [G]` is in gauss."""

from har_al.readers.devices.description import TableFormat

FORMATS = (
    TableFormat(
        "Polar Sensor Logger export",
        columns=("phonetimestamp", "sensortimestamp"),
        rename={"phonetimestamp": "datetime", "timestamp": ""},
        rates=(25, 26, 50, 52, 100, 104, 200, 208, 416),
    ),
)
