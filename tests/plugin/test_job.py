import threading

import psutil

from napari_rodent_vision.plugin.widgets.job import Job


def test_the_thread_of_a_job_ends_with_it(qtbot):
    """Older torch hangs in a thread that an earlier job has used."""

    def work(progress):
        yield
        return threading.get_native_id()

    job = Job(work, keeps_work=False)
    with qtbot.waitSignal(job.worker.returned, timeout=30_000) as returned:
        job.worker.start()
    qtbot.waitUntil(lambda: returned.args[0] not in [thread.id for thread in psutil.Process().threads()])
