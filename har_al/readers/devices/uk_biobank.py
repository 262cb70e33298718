"""The UK Biobank accelerometer tool (accProcess): its raw output, in g, with times like `…+0100 [Europe/London]`."""

from har_al.readers.devices.description import TableFormat

FORMATS = (
    TableFormat(
        "UK Biobank tool's raw output",
        pattern=r"^time,x,y,z\b",
        check=lambda top, _: bool(top.take(slice(9))[0].str.contains(r"\[[\w/+-]+\]$").any()),
        units={"acc": "g"},
        epochs=r"^time\W+(enmotrunc\b|acc\W+(.*\W)?(imputed|mvpa|sedentary)\b)",
    ),
)
