"""The command line, which starts in ``app``. Each command reads its flags, calls the libraries and prints."""
