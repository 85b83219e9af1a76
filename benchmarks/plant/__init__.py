"""The service on a large site: 23 lines, 10,000 plans and 1,000,000 reports, and a tenth of it."""
