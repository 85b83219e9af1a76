"""The technician's phone: the queue, a scanned asset, and reports."""
