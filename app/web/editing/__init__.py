"""Forms for assets, plans, calendars and components."""
