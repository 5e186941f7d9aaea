"""The `rmpc-cacc` command, one module per subcommand."""
