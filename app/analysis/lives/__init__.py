"""From records to lives: what each position's history says of how long its parts last."""
