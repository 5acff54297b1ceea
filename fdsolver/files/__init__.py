"""Case files in, the bundled ones too."""

from fdsolver.files.case import CaseFile, load_case, read_case

__all__ = ["CaseFile", "load_case", "read_case"]
