"""Due work as an iCalendar feed, under a link that can be revoked."""
