"""The technician's phone: their jobs, a scanned asset, reports and rounds."""
