from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from app.base import write_queue
from app.base.errors import Unavailable


def test_writers_behind_a_long_write_leave_threads_free_for_readers(monkeypatch):
    monkeypatch.setattr(write_queue, "_LONG_WRITE_SECONDS", 0.01)
    queue = write_queue.WriteQueue()

    def write():
        try:
            with queue.taken(patience_seconds=600):
                return "stored"
        except Unavailable:
            return "retry"

    with ThreadPoolExecutor(25) as pool, queue.taken(0):
        writes = [pool.submit(write) for _ in range(25)]
        wait(writes, timeout=60, return_when=FIRST_COMPLETED)
        monkeypatch.setattr(write_queue, "_LONG_WRITE_SECONDS", 600)
    assert sorted(write.result() for write in writes) == ["retry"] + 24 * ["stored"]
