"""`python -m lithiax`."""

from lithiax.cli import main

main()
