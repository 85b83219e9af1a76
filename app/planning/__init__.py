"""What to do next, and when: plans, due dates, rounds, policies, spares and requests."""
