"""``@compiled``: a controller's ``decide``, compiled by numba and checked against plain Python.

Where numba's arithmetic could differ from Python's, the code either does not compile or raises an error. After any
error, ``loop`` repeats those minutes in plain Python, which then gives the right commands or the right error.
No list of such checks is complete, so ``guard`` also compares some stretches of every run with plain Python.
"""
