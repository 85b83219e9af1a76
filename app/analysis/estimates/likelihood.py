"""Maximum likelihood on a set of observations, for /calc/fit and for estimates alike."""

from app.analysis.estimates.schemas import CandidateLaw, FitOut, LawDetails, SurvivalPoint
from app.analysis.laws import law_out
from app.reliability.fitting import LawChoice, choose_law, likelihood_intervals, survival_curve
from app.reliability.observations import Observations

LEVEL = 0.9


def fitted(observations: Observations, law_name: str | None, level: float = LEVEL) -> FitOut:
    """The named law's fit. Where that has no maximum, says so and gives the law that has."""
    choice = choose_law(observations, level)
    fit = next((one for one in choice.candidates if one.law.name == law_name), None)
    warnings = list(fit.warnings if fit else choice.warnings)
    if law_name and not fit:
        fit = choice.chosen
        instead = f" The {fit.law.name} law is shown instead." if fit else ""
        reason = choice.refused[law_name].rstrip(".")
        warnings.insert(0, f"The {law_name} law cannot be fitted: {reason}.{instead}")
    fit = fit or choice.chosen
    shared = dict(law_details(observations, choice, level), level=level, warnings=warnings)
    if fit is None:
        bound = choice.mttf_lower_bound
        return FitOut(**shared, law=None, mttf=None, mttf_interval=[bound, None] if bound else None)
    intervals = likelihood_intervals(observations, fit.law.name, level)
    shared |= {
        "log_likelihood": fit.log_likelihood,
        "aicc": fit.aicc,
        "standard_errors": dict(fit.standard_errors),
        "parameter_intervals": {name: list(one) for name, one in intervals.parameters.items()},
    }
    return FitOut(
        **shared, law=law_out(fit.law), mttf=fit.law.mttf, mttf_interval=list(intervals.mttf)
    )


def law_details(observations: Observations, choice: LawChoice, level: float) -> LawDetails:
    """What holds whichever law is chosen."""
    has_shape = any(one.law.name == "weibull" for one in choice.candidates)
    return LawDetails(
        phase=likelihood_intervals(observations, "weibull", level).phase if has_shape else None,
        candidates=[
            CandidateLaw(law=law_out(one.law), log_likelihood=one.log_likelihood, aicc=one.aicc)
            for one in choice.candidates
        ],
        survival_curve=[
            SurvivalPoint.model_validate(point)
            for point in survival_curve(observations, level).points
        ],
    )
