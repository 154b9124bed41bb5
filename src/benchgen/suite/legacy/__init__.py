"""The file formats of the 2019 suite, which its Java simulator and its users' programs read."""
