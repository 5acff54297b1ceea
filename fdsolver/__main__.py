"""`python -m fdsolver`."""

from fdsolver.cli import main

if __name__ == "__main__":
    main()
