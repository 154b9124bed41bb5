"""``@compiled``: a controller's ``decide``, compiled by numba so that it gives what plain Python gives.

Where numba's arithmetic could differ from Python's, the code either does not compile or raises an error. After any
error, ``loop`` repeats those minutes in plain Python, which then gives the right commands or the right error.
"""
