"""One look-up for whatever code a technician scans."""
