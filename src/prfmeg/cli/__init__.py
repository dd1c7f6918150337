"""The `prfmeg` command."""
