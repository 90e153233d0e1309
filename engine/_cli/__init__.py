"""The `spanflow` command."""

import sys

INTERRUPTED = 130


def main() -> None:
    try:
        # Imported here, so that Ctrl-C is handled while they load.
        from .app import app
        from .common import run

        run(app, "spanflow")
    except KeyboardInterrupt:
        print("spanflow: interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
