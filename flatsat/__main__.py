"""`python -m flatsat`."""

from flatsat.cli import main

if __name__ == "__main__":
    main()
