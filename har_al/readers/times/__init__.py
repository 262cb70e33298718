"""Reading and repairing the times of a table's rows.

`dates` parses text, and `time_column` chooses and reads a recording's column. `daylight_saving` and `row_order` repair
the result. `alignment` puts the times of GPS and step files on their recording's scale.
"""
