"""Records from a spreadsheet, through the same rules as the API."""
