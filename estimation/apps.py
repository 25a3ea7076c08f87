from django.apps import AppConfig


class EstimationConfig(AppConfig):
    name = "estimation"

    def ready(self) -> None:
        from estimation.jobs import queue
        from estimation.recordings import rates
        from estimation.study_record import archiving, audited, worded_events
        from studies import events
        from studies.trail import snapshots

        events.recordings_stored.connect(queue.queue_features)
        events.recordings_changed.connect(queue.queue_features_again)
        events.asking_to_lock.connect(queue.lock_blockers)
        events.asking_for_rates.connect(rates.rates_in)
        events.asking_for_rates_version.connect(rates.rates_version)
        snapshots.AUDITED.update(audited.AUDITED)
        events.listing_files.connect(audited.model_files)
        events.reading_worded_events.connect(worded_events.values_in_words)
        events.exporting.connect(archiving.export_part)
        events.importing.connect(archiving.import_part)
