from app.planning.alerts.limits import LIMITS_CROSSED
from app.planning.alerts.reorders import REORDERS

caches = [LIMITS_CROSSED, REORDERS]
