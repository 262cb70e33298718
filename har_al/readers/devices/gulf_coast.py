"""Gulf Coast Data Concepts: counts, under remarks that begin with a semicolon and give the start and the rate."""

from har_al.readers.devices.description import TableFormat

FORMATS = (
    TableFormat(
        "Gulf Coast Data Concepts file",
        pattern=r"gcdataconcepts|^\W*start_time\W[\s\S]*^\W*deadband",
        rename={"m([xyz])": r"mag_\1", "q[wxyz]|t": ""},
        units={"acc": "counts", "gyro": "counts"},
        title_facts=(
            r"samplerate\W+(?P<rate>\d+(\.\d+)?)",
            r"start_time\W+(?P<date>\d[\d./-]+)\W+(?P<time>\d[\d:]+(\.\d+)?)",
        ),
        local_clock=True,
    ),
)
