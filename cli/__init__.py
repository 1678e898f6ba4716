"""The `queuecheck` command."""
