"""An asset's records in the order in which things happened, as known at one instant."""
