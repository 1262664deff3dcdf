"""A module per subcommand, with `add_arguments(parser)` and `execute(args) -> exit status`.

The module's docstring is its help. `--help` imports them all, so each imports what does the work
inside `execute`.
"""
