"""The command line: arguments, progress and errors."""
