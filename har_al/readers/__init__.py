"""Reading one file into recordings or labels.

`tables` turns bytes into cells. `devices` describes each device's file formats, and decodes the files that are not
tables. `samples` makes streams of a table, using `column_names`, `table_layout`, `acceleration`, `times` and `units`.
`recordings` joins the streams of a `file_groups.FileGroup` on an even grid, and `plausibility` checks the result.
`large_files` does the same in bounded memory. `labels` reads label files, and `side_files` reads GPS and steps.
"""

from har_al.readers.labels.coding import Coding
from har_al.readers.settings import Reading

__all__ = ["Coding", "Reading"]
