"""Long requests that are run in the background, for callers who would rather not wait."""
