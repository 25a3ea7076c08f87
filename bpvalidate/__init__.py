"""The project that wires the two apps together: settings, the command, processes, backups and the demo."""

from studies.version import __version__

__all__ = ["__version__"]
