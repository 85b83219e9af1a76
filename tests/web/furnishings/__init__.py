"""Each module here adds records to the furnished plant, with `furnish(api, text)`."""
