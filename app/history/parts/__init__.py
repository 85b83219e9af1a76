"""Physical parts, their movements, and the installations that follow from them."""
