"""Messages as Sensor Logger pushes them, written without har-al's own replay."""

import json

NINE = 1_709_629_200  # 2024-03-05 09:00 UTC.


def message(second, session="s", sensors=("accelerometer", "gravity"), gravity=(0, 0, 9.75), more=(), **fields):
    """A second of the app's samples at 25 Hz. Each accelerometer sample's x is its own number, over 1,024."""
    payload = [
        {"name": sensor, "time": NINE * 10**9 + number * 40_000_000, "values": dict(zip("xyz", values, strict=True))}
        | fields
        for number in range(25 * second, 25 * second + 25)
        for sensor in sensors
        for values in [gravity if sensor == "gravity" else (number / 1024, 0.25, -0.5)]
    ]
    payload += [{"name": name, "time": (NINE + second) * 10**9, "values": values} for name, values in more]
    return json.dumps({"messageId": second, "sessionId": session, "deviceId": session[0], "payload": payload})


def fix(second):
    place = {"latitude": 51.503125 + second * 4.5e-5, "longitude": -0.127625}
    return "location", place | {"speed": 5.0, "horizontalAccuracy": 4.0}
