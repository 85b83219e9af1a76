"""Any list of the API as a spreadsheet."""
