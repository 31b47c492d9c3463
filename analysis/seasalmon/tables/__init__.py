"""The one reader of users' files."""

from seasalmon.tables.cells import fold, parse_age
from seasalmon.tables.folder import Folder, FolderLike
from seasalmon.tables.schema import YEAR, Column, Suspect, Table
from seasalmon.tables.settings import Section, Settings

__all__ = [
    "YEAR",
    "Column",
    "Folder",
    "FolderLike",
    "Section",
    "Settings",
    "Suspect",
    "Table",
    "fold",
    "parse_age",
]
