from sqlalchemy import delete, update
from typer.testing import CliRunner

from app.cli import cli
from app.planning.alerts.rules import current_alerts
from app.planning.alerts.tables import AlertSubject
from app.planning.due.tables import DueItem
from app.planning.reviews.tables import ReviewItem
from tests.planning.test_due import due
from tests.planning.test_schedules import EXPONENTIAL, planned


def test_the_rebuild_command_mends_all_that_is_kept(api, database):
    planned(api, law=EXPONENTIAL, current_interval_hours=700)
    api.make("/measurement-limits", asset="P1", name="play", warning_limit=1)
    api.report("P1", "inspection", 10, measurements=[{"name": "play", "value": 2}])

    def kept():
        alerts = [one.data for one in current_alerts(database, ["limit_crossed"])]
        return due(api), api.items("/reviews"), alerts

    sound = kept()
    with database.write_derived(1) as session:
        session.execute(update(DueItem).values(age_hours=1))
        session.execute(update(ReviewItem).values(saving_per_year=1))
        session.execute(delete(AlertSubject))
    assert all(damaged != right for damaged, right in zip(kept(), sound, strict=True))

    url = database.engine.url.render_as_string(hide_password=False)
    result = CliRunner().invoke(cli, ["rebuild"], env={"CADENZA_DATABASE_URL": url})
    assert result.exit_code == 0, result.output
    assert kept() == sound
