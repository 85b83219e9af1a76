"""The week by person and day: assigning, moving, postponing, committing and printing."""
