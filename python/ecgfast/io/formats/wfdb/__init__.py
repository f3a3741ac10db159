"""WFDB records: their headers, signals and annotations, read and written."""

from ecgfast.io.formats.wfdb.signals import beside, open_source

__all__ = ["beside", "open_source"]
