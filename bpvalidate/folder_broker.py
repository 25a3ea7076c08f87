"""The broker when there is no Redis: kombu's folder transport, with messages that appear whole."""

import time
import uuid
from pathlib import Path
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.control_folder.mkdir(parents=True, exist_ok=True)

    def _put(self, queue: str, payload: object, **options: Any) -> None:  # type: ignore[override]
        # kombu writes in place, and a worker that reads the file while it is still empty stops.
        partial = Path(self.data_folder_out) / f"{time.time_ns()}_{uuid.uuid4()}.partial"
        partial.write_text(dumps(payload))
        partial.rename(partial.with_suffix(f".{queue}.msg"))


class Transport(filesystem.Transport):
    Channel = Channel
