"""The commands. Each reads its flags, calls the libraries and prints."""
