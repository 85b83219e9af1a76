"""The due list, with the day and the person that each piece of work has been given."""
