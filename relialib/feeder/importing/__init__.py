"""Networks from other tools, read through those tools' own libraries (extra `grid`)."""

from relialib.feeder.importing.opendss import from_opendss
from relialib.feeder.importing.pandapower import from_pandapower

__all__ = ["from_opendss", "from_pandapower"]
