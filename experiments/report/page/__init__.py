"""report.html: its markup, and its sections."""
