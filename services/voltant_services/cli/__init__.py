"""The `voltant` command. Modules here import their heavy parts inside the commands, to keep `--help` quick."""
