"""`python -m relialib`, for where the `relialib` command is not on the path."""

from relialib.workbook.cli import main

main()
