"""One module for each `calrig` command, with `add_arguments(parser)` and `run(arguments)`."""
