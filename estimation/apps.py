from django.apps import AppConfig


class EstimationConfig(AppConfig):
    name = "estimation"

    def ready(self) -> None:
        from estimation.jobs import queue_features
        from studies.events import recordings_stored

        recordings_stored.connect(queue_features)
