"""Maximum likelihood on a set of observations, for /calc/fit and for estimates alike.

A *law* is a lifetime distribution, such as a Weibull. `level` is a confidence level.
"""

from app.analysis.estimates.schemas import CandidateLaw, FitOut, LawDetails, SurvivalPoint
from app.analysis.laws import law_out
from app.base.messages import Message
from app.reliability.fitting import LawChoice, choose_law, likelihood_intervals, survival_curve
from app.reliability.observations import Observations

LEVEL = 0.9


def fitted(observations: Observations, law_name: str | None, level: float = LEVEL) -> FitOut:
    """Fit the named law by maximum likelihood, or choose the best law if none is named.

    If the named law cannot be fitted, the best law is returned with a warning. If no law can, the
    reply has at most a lower bound on the MTTF.
    """
    choice = choose_law(observations, level)
    fit = next((found for found in choice.candidates if found.law.name == law_name), None)
    warnings = list(fit.warnings if fit else choice.warnings)
    if law_name and not fit:
        fit = choice.chosen
        warnings.insert(0, _not_fitted(law_name, choice))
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
        "parameter_intervals": {name: list(ends) for name, ends in intervals.parameters.items()},
    }
    return FitOut(
        **shared, law=law_out(fit.law), mttf=fit.law.mttf, mttf_interval=list(intervals.mttf)
    )


def _not_fitted(law_name: str, choice: LawChoice) -> Message:
    """Say why the named law has no fit, and which is shown in its place."""
    reason = choice.refused[law_name]
    if choice.chosen is None:
        return Message(
            "fit.refused",
            "The {name} law cannot be fitted: {reason}.",
            name=law_name,
            reason=reason,
        )
    return Message(
        "fit.replaced",
        "The {name} law cannot be fitted: {reason}. The {instead} law is shown instead.",
        name=law_name,
        reason=reason,
        instead=choice.chosen.law.name,
    )


def law_details(observations: Observations, choice: LawChoice, level: float) -> LawDetails:
    """Return the details that do not depend on which law is chosen.

    They are the phase of the bathtub curve that the Weibull shape shows, the candidate fits, and
    the nonparametric survival curve.
    """
    has_shape = any(fit.law.name == "weibull" for fit in choice.candidates)
    return LawDetails(
        phase=likelihood_intervals(observations, "weibull", level).phase if has_shape else None,
        candidates=[
            CandidateLaw(law=law_out(fit.law), log_likelihood=fit.log_likelihood, aicc=fit.aicc)
            for fit in choice.candidates
        ],
        survival_curve=[
            SurvivalPoint.model_validate(point)
            for point in survival_curve(observations, level).points
        ],
    )
