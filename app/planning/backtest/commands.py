from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def backtest(
    asset: Annotated[str | None, typer.Option(help="With all below it. Default: all.")] = None,
    start: Annotated[str | None, typer.Option("--from", help="The first cut-off.")] = None,
    to: Annotated[str | None, typer.Option(help="The last forecast ends by then.")] = None,
    within_days: Annotated[float, typer.Option(help="How far each forecast looks.")] = 90,
    cutoffs: Annotated[int | None, typer.Option(help="The most cut-offs to take.")] = None,
    cost_ratio: Annotated[
        float, typer.Option(help="A failure's cost in preventive replacements.")
    ] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's reply.")] = False,
) -> None:
    """Test Cadenza's forecasts and replacement advice on the plant's own past."""
    from app.base.console import opened, progress_bar
    from app.base.schemas import checked
    from app.planning.backtest import rules
    from app.planning.backtest.report import report_lines
    from app.planning.backtest.schemas import BacktestRequest

    given = {"asset": asset, "from": start, "to": to, "within_days": within_days}
    request = checked(BacktestRequest, given | {"cutoffs": cutoffs, "cost_ratio": cost_ratio})
    with opened() as database, database.read() as session, progress_bar("Backtesting"):
        result = rules.backtest(session, request)
    as_text = "\n".join(report_lines(result))
    typer.echo(result.model_dump_json(indent=2) if as_json else as_text)
