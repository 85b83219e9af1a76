"""Where each role lands, and the guide from an empty plant to its first due dates."""
