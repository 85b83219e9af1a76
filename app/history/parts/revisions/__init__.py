"""A serial's own revisions 0001, 0002, each resting on a revision of its component."""
