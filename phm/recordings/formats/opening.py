"""Recognising a file's format by its content, unpacking it, and handing it to that format's reader."""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from phm.recordings.formats.archives import is_archive, is_workbook, unpack
from phm.recordings.formats.limits import check_channels, check_size
from phm.recordings.formats.source import Request, Source, first_bytes
from phm.support import InputError


@dataclass(frozen=True)
class Format:
    name: str
    reader: str  # module and function, imported on first use
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    timed: bool = False
    by_channel: bool = False  # only the samples asked for are read, so the file may be of any size


TEXT = Format(
    "text", "delimited.read_delimited", (".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".asc", ".prn")
)
WORKBOOK = Format("xlsx", "workbooks.read_workbook", (".xlsx", ".xlsm"))
FORMATS = (
    Format("Parquet", "frames.read_parquet", (".parquet", ".pq"), (b"PAR1",), by_channel=True),
    Format("WAV", "sound.read_wav", (".wav",), (b"RIFF", b"RIFX", b"RF64"), timed=True, by_channel=True),
    Format("MATLAB 7.3", "hdf5.read_hdf5", (), (b"MATLAB 7.",), by_channel=True),
    Format("MATLAB", "matlab.read_matlab", (".mat",), (b"MATLAB 5.0",)),
    Format("HDF5", "hdf5.read_hdf5", (".h5", ".hdf5", ".hdf", ".he5"), (b"\x89HDF",), by_channel=True),
    Format("TDMS", "tdms.read_tdms", (".tdms",), (b"TDSm",), timed=True, by_channel=True),
    Format("MDF", "mdf.read_mdf", (".mf4", ".mdf"), (b"MDF     ", b"UnFinMF "), timed=True, by_channel=True),
    Format("ULog", "ulog.read_ulog", (".ulg",), (b"ULog\x01\x12\x35",), timed=True),
    Format("LVM", "lvm.read_lvm", (".lvm",), (b"LabVIEW Measurement",), timed=True),
    Format("UFF", "uff.read_uff", (".uff", ".unv", ".uf", ".uff58"), timed=True),
    WORKBOOK,
    TEXT,
)
SUFFIXES = frozenset(suffix for entry in FORMATS for suffix in entry.suffixes)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def _format_of(request: Request) -> Format:
    head = first_bytes(request.path)
    if head.startswith(_OLD_EXCEL):
        raise InputError(
            f"{request.label}: an old or password-protected Office file. Save it as plain xlsx or CSV."
        )
    if is_workbook(request.path):
        return WORKBOOK
    signed = (entry for entry in FORMATS if head.removeprefix(b"\xef\xbb\xbf").startswith(entry.signatures))
    named = (entry for entry in FORMATS if request.path.suffix.lower() in entry.suffixes)
    return next(signed, None) or next(named, TEXT)


@contextmanager
def _explained(label: str, kind: str) -> Iterator[None]:
    """The libraries fail on a damaged file with errors of every type; all mean the same to the user."""
    try:
        yield
    except (InputError, Warning):
        raise
    except PermissionError:
        raise InputError(
            f"{label}: permission denied. Close it in other programs, or check its rights."
        ) from None
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{label}: cannot be read as {kind}; it is truncated or damaged ({detail}). "
            "Copy or export it again."
        ) from error


@contextmanager
def open_source(path: Path, sheet: str | None = None, wanted: tuple[str, ...] = ()) -> Iterator[Source]:
    """Open a file of any supported format. Its columns can be read until the block ends."""
    label = str(path)
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "no such file"
        raise InputError(f"{label}: {cause}. Check the path.")
    with ExitStack() as held:
        request = Request(path, label, path.stat().st_size, held, sheet, wanted)
        with _explained(label, "an archive"):
            if is_archive(path):
                check_size(label, request.size)
                unpacked = unpack(path, request.scratch_folder(), SUFFIXES)
                request = replace(request, path=unpacked, size=unpacked.stat().st_size)
            found = _format_of(request)
        if not (found.by_channel and request.size):
            check_size(label, request.size)
        module, function = found.reader.split(".")
        reader = getattr(importlib.import_module(f"{__package__}.{module}"), function)
        explained = _explained(label, found.name)
        source = explained(reader)(request)
        check_channels(label, len(source.columns))
        if not source.columns:
            raise InputError(f"{label}: holds no channels. Check that it is the right file, and complete.")
        columns = [replace(column, read=explained(column.read)) for column in source.columns]
        yield replace(source, columns=columns, timed=found.timed)
