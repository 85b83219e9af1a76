"""PgBouncer and nginx, each started by a test on a loopback port of its own."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import make_url

from tests.reference import unavailable

_IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def _running(program, port, files, *arguments):
    """Write the files to a new folder, which `{folder}` names, and run the program there."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if path is None:
        unavailable(f"{program} is not installed")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("a+") as log:
        Path(folder).chmod(0o755)  # started by root, both go on as another user
        for name, text in files.items():
            Path(folder, name).write_text(text.replace("{folder}", folder))
        command = [path, *(word.replace("{folder}", folder) for word in arguments)]
        with subprocess.Popen(command, stdout=log, stderr=log) as process:
            try:
                while not _listens(port):
                    assert process.poll() is None, (log.seek(0), log.read())
                    time.sleep(0.05)
                yield
            finally:
                process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def pgbouncer(database_url, pool_size=3):
    """Yield the URL of the same database through a pooler in transaction mode."""
    url, port = make_url(database_url), free_port()
    settings = f"""
[databases]
{url.database} = host={url.host} port={url.port or 5432}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = {{folder}}/users.txt
pool_mode = transaction
default_pool_size = {pool_size}
server_round_robin = 1
"""
    files = {"pgbouncer.ini": settings, "users.txt": f'"{url.username}" "{url.password or ""}"\n'}
    user = ("--user", "nobody") if _IS_ROOT else ()
    with _running("pgbouncer", port, files, *user, "{folder}/pgbouncer.ini"):
        yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)


@contextmanager
def nginx(port, locations):
    """Serve these `location` blocks."""
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = " ".join(f"{kind}_temp_path {{folder}}/{kind};" for kind in kinds)
    settings = (
        "daemon off; pid {folder}/nginx.pid; events {}"
        f" http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {locations} }} }}"
    )
    arguments = ("-e", "stderr", "-p", "{folder}", "-c", "{folder}/nginx.conf")
    with _running("nginx", port, {"nginx.conf": settings}, *arguments):
        yield
