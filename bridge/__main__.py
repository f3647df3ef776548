"""`python -m bridge` is the command `mpm-bridge`."""

from bridge.app.cli import main

if __name__ == "__main__":
    main()
