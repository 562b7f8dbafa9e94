"""Run the command line as ``python -m vaxplan``."""

from vaxplan.cli.app import main

main()
