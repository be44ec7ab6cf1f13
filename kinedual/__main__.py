"""The command's entry: `kinedual`, or `python -m kinedual`."""

import sys

_INTERRUPTED = 130  # As a shell reports SIGINT.


def main() -> None:
    """Run the command. Its imports take long enough to be interrupted, so they happen here."""
    try:
        from . import cli

        cli.main()
    except KeyboardInterrupt:
        sys.stderr.write("error: interrupted.\n")
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
