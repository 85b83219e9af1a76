"""What today's inspection interval costs beside the optimum, for a plan and for the plant."""
