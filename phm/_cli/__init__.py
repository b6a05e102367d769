"""The command line: one module a command, each importing its work late so that help is quick."""
