"""The public functions, one file for each. The command line calls these too."""
