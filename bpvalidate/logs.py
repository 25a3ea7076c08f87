import logging
import traceback
from types import TracebackType

_Info = tuple[type[BaseException], BaseException, TracebackType | None] | tuple[None, None, None]


class WithoutValues(logging.Formatter):
    """Tracebacks without the exceptions' messages, which can quote a reading, a row or a token."""

    def format(self, record: logging.LogRecord) -> str:
        if record.exc_info and record.name.startswith("celery"):  # Celery also puts the message into the text
            record.msg, record.args = "A task or its connection failed", ()
        record.exc_text = None
        return super().format(record)

    def formatException(self, ei: _Info) -> str:  # noqa: N802 (logging's name)
        lines: list[str] = []
        error = ei[1]
        while error is not None and len(lines) < 500:
            lines += [
                *traceback.format_tb(error.__traceback__),
                f"{type(error).__module__}.{type(error).__qualname__}\n",
            ]
            error = error.__cause__
        return "".join(lines).rstrip()
