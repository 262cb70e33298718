"""One file in; recordings or labels out.

A table passes through `archives` (bytes), `containers` (a `Table` of cells, from text, a workbook or Parquet),
`sources`, `columns` and `layout` (what is where), `numbers`, `dates` and `times` (values), `timeline` (order) and
`units`, which `samples` puts together into streams. `devices` gives streams too. `bundles` says which files belong
together, and `recordings` joins their streams on a grid.
"""

from har_al.readers.labels.coding import Coding
from har_al.readers.settings import Reading

__all__ = ["Coding", "Reading"]
