"""One list and one form for every kind of record, built from the API's routes and schemas."""
