"""One table of rows, written as text, CSV, JSON, Markdown or HTML; and the figures."""
