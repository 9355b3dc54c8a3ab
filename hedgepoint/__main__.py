"""`python -m hedgepoint`."""

from hedgepoint.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
