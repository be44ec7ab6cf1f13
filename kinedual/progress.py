"""How far some long work has come. The command shows it, and so does Python's logging at INFO."""

import logging

LOGGER = logging.getLogger("kinedual.progress")


def announce(stage: str) -> None:
    """Say what is being done now."""
    LOGGER.info("%s", stage)
