from django.apps import AppConfig


class EstimationConfig(AppConfig):
    name = "estimation"

    def ready(self) -> None:
        from estimation import jobs
        from studies import events

        events.recordings_stored.connect(jobs.queue_features)
        events.recordings_changed.connect(jobs.queue_features_again)
        events.asking_to_lock.connect(jobs.lock_blockers)
