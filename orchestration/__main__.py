"""`python -m cpicast.orchestration` is the command `cpicast`."""

from cpicast.orchestration.cli import main

if __name__ == "__main__":
    main()
