"""Turn stored runs into figures, tables and a page. Nothing here solves."""

from .errors import ReportError
from .writing import write_report

__all__ = ["ReportError", "write_report"]
