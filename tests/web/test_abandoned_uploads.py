from datetime import timedelta

from sqlalchemy import select, update

from app.web.imports.tables import Upload
from app.web.jobs import prune_uploads


def test_an_upload_that_was_never_imported_goes_after_a_day(planner, database):
    for name, hours in (("old.csv", 25), ("recent.csv", 23)):
        planner.upload("asset,type,started_at\nP1,inspection,2024-01-09\n", name)
        with database.write("test") as change:
            aged = update(Upload).values(uploaded_at=change.now - timedelta(hours=hours))
            change.session.execute(aged.filter_by(file_name=name))
        prune_uploads(database, None)
    with database.read() as session:
        assert session.scalars(select(Upload.file_name)).all() == ["recent.csv"]
