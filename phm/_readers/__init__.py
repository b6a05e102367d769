"""Users' files: recordings in every supported format, and tables.

Each format turns a file into a `Source` of lazily read columns. Choosing channels, units and time bases
happens once, on that.
"""

from phm._readers.folders import find_recordings
from phm._readers.inspection import inspect_file
from phm._readers.recordings import read_recording, recording_from_frame
from phm._readers.tables import TableLike, read_table, write_table

__all__ = [
    "TableLike",
    "find_recordings",
    "inspect_file",
    "read_recording",
    "read_table",
    "recording_from_frame",
    "write_table",
]
