"""The week: who does which job on which day."""
