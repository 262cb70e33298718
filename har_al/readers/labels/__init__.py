"""Label files, read and written.

`tables`, `elan` and `label_studio` each turn a file into a `sheet` of text. From there on the format doesn't matter:
`entries` reads the times, `owners` finds the recordings, `placing` puts the times on them, `claims` reports what
doesn't fit, and `meaning` applies the `coding`.
`har_al.readers.labels.files` puts the steps together, and `writing` goes the other way.
"""
