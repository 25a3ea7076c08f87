"""How `estimation` hears of changes without being imported."""

from django.dispatch import Signal

# Sent with `recordings` inside the transaction that stores them, so their jobs commit with them.
recordings_stored = Signal()
