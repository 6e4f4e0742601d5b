"""Results to terminal, CSV, JSON, workbook, HTML and plots. Private."""
