"""How a report is printed: HTML, PDF, workbook, JSON and text."""
