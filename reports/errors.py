"""What a report raises."""


class ReportError(ValueError):
    """A report cannot be written as asked. The message is one line that names the cause."""
