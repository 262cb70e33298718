"""Physics Toolbox: `gFx` is acceleration with gravity in g, and `ax` is acceleration without it in m/s²."""

from har_al.readers.devices.description import TableFormat

_UNIT = r"( ?\(.*\))?"

FORMATS = (
    TableFormat(
        "Physics Toolbox export",
        pattern=rf"^time{_UNIT},(.*,)?(gfx{_UNIT},gfy|az{_UNIT},a(t|total){_UNIT}(,|$))",
        rename={
            rf"gf([xyz]){_UNIT}": r"acc_\1 (g)",
            rf"a([xyz]){_UNIT}": r"linear_acc_\1 (m/s2)",
            rf"b([xyz]){_UNIT}": r"mag_\1",
            rf"(tgf|gftotal|[abw]t|[abw]total){_UNIT}": "",
        },
        units={"gyro": "rad/s"},
    ),
)
