import threading

from napari_rodent_vision.plugin.widgets.job import Job


def test_a_job_has_one_thread_which_ends_with_it(qtbot):
    """Older torch hangs in a thread that an earlier job has used."""

    def work(progress):
        first = threading.current_thread()
        yield
        return first, threading.current_thread()

    job = Job(work, keeps_work=False)
    with qtbot.waitSignal(job.worker.returned, timeout=30_000) as returned:
        job.worker.start()
    first, last = returned.args[0]
    assert first is last
    assert not first.is_alive()
