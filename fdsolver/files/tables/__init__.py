"""Users' tables as series and curves. Importing this package imports pandas.

`files.cells` cuts a file into rows, and `files.formats` describes it if its format is known.

No reader warns. What it assumed comes back as data: `TimeSeries.notes`, `Table.notes`, and a
curve's `attrs["notes"]`.
"""

from fdsolver.files.tables.curve import read_curve
from fdsolver.files.tables.series import TimeSeries, read_series
from fdsolver.files.tables.table import Table, read_table

__all__ = ["Table", "TimeSeries", "read_curve", "read_series", "read_table"]
