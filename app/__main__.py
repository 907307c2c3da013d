"""``python -m gaitlive``."""

from gaitlive.cli import main

if __name__ == "__main__":
    main()
