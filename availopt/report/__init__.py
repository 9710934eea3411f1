"""Showing and saving a result: terminal, HTML, charts and workbook. Internal: use the names in `availopt`."""
