"""The forms that the codes of bought and of made components take."""
