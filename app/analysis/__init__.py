"""What the records say: lives, estimates, availability, OEE and systems."""
