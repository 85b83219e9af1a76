from app.planning.reviews.caches import planned_below

__all__ = ["planned_below"]
