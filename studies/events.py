"""How `estimation` hears of changes without being imported."""

from typing import Any

from django.dispatch import Signal

# Sent with `recordings` inside the transaction that stores them, so their jobs commit with them.
recordings_stored = Signal()

# Sent with `recordings` when what is known about their channels or windows changes.
recordings_changed = Signal()

# Sent with `study`; each receiver returns a list of reasons why it cannot be locked yet.
asking_to_lock = Signal()

# Sent with `study` for a device's report; each receiver returns the heart rates that it knows, by measurement.
asking_for_rates = Signal()

# Sent with `study`; each receiver returns, cheaply, a value that changes when its rates do without an audit event.
asking_for_rates_version = Signal()

# Sent with `study` when it is verified; each receiver returns the SHA-256 and name of each file that it keeps.
listing_files = Signal()

# Sent with `study` when it is verified; each receiver returns, by target, the values that events give only in words.
reading_worded_events = Signal()

# Sent with `study`, and `recordings` with their paths in the zip; each receiver returns its `Part` of the export.
exporting = Signal()

# Sent with `trail`, `reason`, the export's `settings`, and `stored`: the SHA-256 of each member that the table does
# not name. Each receiver restores its rows, and returns the members that they hold.
importing = Signal()

# Sent with `trail`, `reason` and `settings` once everything else of an export has been restored.
imported = Signal()


def ask(signal: Signal, **arguments: Any) -> list[Any]:
    """What its receivers return."""
    return [answer for _, answer in signal.send(None, **arguments)]
