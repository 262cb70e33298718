"""Reading and writing label files.

`spreadsheets`, `events`, `elan` and `label_studio` each turn a file into a `LabelTable`. A table's columns are found by
`headers` and `other_columns`. From there on the format doesn't matter: `entries`, `diary_times` and `diary_days` read
the times, `recording_names` finds the recordings, `clock_alignment` converts the times to seconds on them, `checks`
reports what doesn't fit, and `recoding` applies the `coding`. `files` puts these steps together, and `writing` goes the
other way.
"""
