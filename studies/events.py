"""How `estimation` hears of changes without being imported."""

from django.dispatch import Signal

# Sent with `recordings` inside the transaction that stores them, so their jobs commit with them.
recordings_stored = Signal()

# Sent with `recordings` when what is known about their channels or windows changes.
recordings_changed = Signal()

# Sent with `study`; each receiver returns a list of reasons why it cannot be locked yet.
asking_to_lock = Signal()
