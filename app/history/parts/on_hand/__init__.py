"""What the stores hold, with the shelf life of each lot and serial."""
