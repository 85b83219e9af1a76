from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def simulate(
    line: Annotated[str, typer.Argument(help="The code of a stored line.")],
    hours: Annotated[float, typer.Option(help="The length of each replication.")] = 500,
    replications: Annotated[int, typer.Option(help="How often the line is run.")] = 10,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 0,
    since: Annotated[str | None, typer.Option(help="Use the history from then on.")] = None,
    as_of: Annotated[str | None, typer.Option(help="Use the history up to then.")] = None,
    buffer: Annotated[
        list[str] | None,
        typer.Option(metavar="STATION=PARTS", help="Compare with this buffer. May be repeated."),
    ] = None,
    place_buffers: Annotated[
        int | None, typer.Option(metavar="PARTS", help="Search where this total earns most.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's reply.")] = False,
) -> None:
    """Simulate a line from its own stops and repairs, as it stands or with other buffers."""
    from app.analysis.lines.terminal import report_lines, simulate_stored
    from app.base.console import opened, progress_bar

    study = {"asset": line, "hours": hours, "replications": replications, "seed": seed}
    study |= {"since": since, "as_of": as_of}
    with opened() as database, progress_bar("Simulating"):
        result = simulate_stored(database, study, buffer or [], place_buffers)
    typer.echo(result.model_dump_json(indent=2) if as_json else "\n".join(report_lines(result)))
