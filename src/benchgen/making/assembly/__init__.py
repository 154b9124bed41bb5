"""Joining the stations' files into a suite, in place of the previous one."""
