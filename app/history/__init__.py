"""What happened: reports, failures, and where each part has been."""
