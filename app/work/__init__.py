"""Who does the work, and on which day: requests, crews, rounds, the week and its indicators."""
