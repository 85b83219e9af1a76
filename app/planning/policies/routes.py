from fastapi import APIRouter

from app.base.http.call import Id, Viewer
from app.planning.policies import rules, schemas
from app.planning.schedules.context import plan_context
from app.plant.assets.filters import AsOf

router = APIRouter()


@router.get("/plans/{id}/policies", tags=["Plans"])
def get_policies(id: Id, call: Viewer, as_of: AsOf = None) -> schemas.PlanPolicies:
    """The five policies by cost per hour, with what each saves a year against the adopted one."""
    with call.read() as session:
        context = plan_context(session, id, as_of)
    return rules.policies_of(context)


@router.post("/calc/policies", tags=["Calculators"])
def calculate_policies(body: schemas.PoliciesIn, call: Viewer) -> schemas.PoliciesOut:
    """The five policies by cost per hour, for a law or for observed lives."""
    return rules.calculated_policies(body)


@router.post("/calc/replacement", tags=["Calculators"])
def calculate_replacement(body: schemas.ReplacementIn, call: Viewer) -> schemas.ReplacementOut:
    """The age at which replacing a part costs least per hour."""
    return rules.calculated_replacement(body)


@router.post("/calc/life-table", tags=["Calculators"])
def calculate_life_table(body: schemas.LifeTableIn, call: Viewer) -> schemas.LifeTableOut:
    """f, F, R and the hazard of each bin of a histogram of failures."""
    return rules.calculated_life_table(body)
