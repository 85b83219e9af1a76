"""Tasks: recurring work whose interval a person, a maker or the law has set."""
