"""WitMotion: the text files of its program and its app. Rotation is `AsX` or `wx`, and the angles are left out."""

from har_al.readers.devices.description import TableFormat

FORMATS = (
    TableFormat(
        "WitMotion export",
        columns=("acc(eleration)?x|ax", "asx|wx|angularvelocityx", "anglex"),
        rename={
            "(?:as|w|angularvelocity)([xyz])": r"gyro_\1",
            "(?:h|magneticfield)([xyz])": r"mag_\1",
            r"angle[xyz]|q[0-3]|quaternions?[0-3]|t|temperature|version|battery\w*|address": "",
        },
        units={"acc": "g", "gyro": "deg/s"},
    ),
)
