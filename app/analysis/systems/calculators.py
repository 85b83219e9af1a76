"""The calculators of block diagrams, availability, repair times and partial capacity."""

from dataclasses import asdict

from app.analysis.laws import law_out
from app.analysis.systems.schemas import (
    BlockGain,
    CapacityIn,
    CapacityOut,
    MeansIn,
    MeansOut,
    RepairChance,
    RepairTimeIn,
    RepairTimeOut,
    SystemIn,
    SystemOut,
    SystemPoint,
)
from app.base.errors import Invalid
from app.base.messages import Message, as_message
from app.base.schemas import LARGEST_NUMBER
from app.reliability import systems
from app.reliability.errors import ReliabilityError

_FEW_REPAIRS = 10


def assess_system(body: SystemIn) -> SystemOut:
    """Work out a block diagram's reliability and availability, and rank its blocks."""
    block, times = body.block.built, body.curve_hours
    try:  # first, since it has the tightest bounds
        available = systems.availability_over_time(block, times) if times else None
    except ReliabilityError as error:
        raise Invalid(as_message(error.reason), field="curve_hours") from None
    reliable = systems.reliability_over_time(block, times) if times else None
    found, blank = systems.assess(block, body.hours), [None] * len(times)
    required = None
    if body.target_availability and found.mttr_hours is not None:
        required = systems.mtbf_for_availability(body.target_availability, found.mttr_hours)
    by_reliability = None if body.hours is None else systems.rank_blocks(block, body.hours)
    return SystemOut(
        **asdict(found),
        required_mtbf_hours=required,
        curve=[
            SystemPoint(hours=hours, reliability=lasting, availability=up)
            for hours, lasting, up in zip(times, reliable or blank, available or blank, strict=True)
        ],
        availability_gains=[BlockGain.model_validate(g) for g in systems.rank_blocks(block) or ()],
        reliability_gains=[BlockGain.model_validate(gain) for gain in by_reliability or ()],
    )


def availability_from_means(body: MeansIn) -> MeansOut:
    """Work out the inherent, achieved and operational availability from mean times."""
    found = systems.availabilities(**body.model_dump())
    means = {"mean_active_hours": found.active_hours, "mdt_hours": found.downtime_hours}
    return MeansOut(**{**asdict(found), **means})


def repair_time(body: RepairTimeIn) -> RepairTimeOut:
    """Describe the time to repair, from a law or from a lognormal fit to the times given."""
    times = body.repair_hours or []
    law = body.law.law() if body.law else systems.repair_law(times)
    if not law.mttf <= LARGEST_NUMBER:
        field = "law" if body.law else "repair_hours"
        raise Invalid(
            Message(
                "repair_time.mean_too_large",
                "gives a mean above {limit:g} hours; check the units",
                limit=LARGEST_NUMBER,
            ),
            field=field,
        )
    median, p90 = law.quantile([0.5, 0.9]).tolist()
    few = 0 < len(times) < _FEW_REPAIRS
    return RepairTimeOut(
        law=law_out(law),
        mttr_hours=law.mttf,
        median_hours=median,
        p90_hours=p90,
        maintainability=[
            RepairChance(hours=hours, chance=systems.maintainability(law, hours))
            for hours in body.within_hours
        ],
        warnings=[
            Message(
                "repair_time.few_repairs",
                "With only {count} repairs, the spread is rough.",
                count=len(times),
            )
        ]
        if few
        else [],
    )


def capacity(body: CapacityIn) -> CapacityOut:
    """Work out the share of a demand that the units serve, and the payback of an extra one."""
    units = [systems.Producer(unit.capacity, unit.availability) for unit in body.units]
    if body.extra is None:
        return CapacityOut(**asdict(systems.supply(units, body.demand, body.enough)), warnings=[])
    terms = body.extra.model_dump(exclude_none=True)
    largest = asdict(max(units, key=lambda unit: unit.capacity))
    extra = systems.Producer(**{name: terms.pop(name, value) for name, value in largest.items()})
    found = systems.payback(units, extra, body.demand, enough=body.enough, **terms)
    never = Message(
        "capacity.never_repays",
        "The extra unit saves no more than its upkeep, so it never repays its price.",
    )
    return CapacityOut(
        **asdict(found.before),
        with_extra=found.after,
        saving_per_year=found.saving_per_year,
        payback_years=found.years,
        warnings=[never] if found.years is None else [],
    )
