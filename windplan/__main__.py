"""`python -m windplan`."""

from windplan.cli import main

if __name__ == "__main__":
    main()
