"""SparkFun OpenLog Artemis: `rtcDate` and `rtcTime`, acceleration in mg, and rotation in degrees a second."""

from har_al.readers.devices.description import TableFormat

FORMATS = (
    TableFormat(
        "SparkFun OpenLog file",
        columns=("rtctime|outputhz|imudegc", "ax"),
        rename={"rtc(date|time)": r"\1", "m([xyz])": r"mag_\1", "imudegc|outputhz|vin|count": ""},
        units={"acc": "mg", "gyro": "deg/s"},
    ),
)
