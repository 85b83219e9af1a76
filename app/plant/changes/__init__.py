"""Dated changes: an asset moves or takes another calendar or component, or shifts change."""
