"""ActiGraph: the CSV files that ActiLife exports. Ten title lines give the rate, the start and the format of dates."""

from har_al.readers.devices.description import TableFormat

FORMATS = (
    TableFormat(
        "ActiGraph export",
        pattern=r"created by actigraph",
        units={"acc": "g"},
        title_facts=(
            r"\bat (?P<rate>\d+) hz",
            r"start date\W+(?P<date>\d[\w/. -]*\w)",
            r"start time\W+(?P<time>\d[\d:]+)",
        ),
        epochs=r"epoch period \(hh:mm:ss\)\W+[0:]*[1-9]|\baxis ?1\W+axis ?2\W+axis ?3\W+(steps|lux|vector|vm)",
        zeros_are_gaps=True,
        repeats_when_idle=True,
    ),
)
