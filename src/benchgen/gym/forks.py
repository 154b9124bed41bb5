"""Loading a world in a forked worker, such as those of ``vectorization_mode="async"``.

polars' threads do not survive a fork, so there it would wait for ever. A new interpreter does the reading for it.
"""

import multiprocessing
import pickle
import subprocess
import sys

from asos_etl.errors import InputError
from benchgen.gym.options import Options
from benchgen.gym.world import World, world_of


def loaded_world(options: Options) -> World:
    is_forked = multiprocessing.parent_process() and multiprocessing.get_start_method() == "fork"
    if not is_forked:
        return world_of(options)
    command = [sys.executable, "-P", "-c", f"import {__name__} as module; module.answer()"]
    done = subprocess.run(command, input=pickle.dumps(options), stdout=subprocess.PIPE, check=True)
    world: World | InputError = pickle.loads(done.stdout)
    if isinstance(world, InputError):
        raise world
    return world


def answer() -> None:
    """In the new interpreter: from options on standard input to a world, or an error, on standard output."""
    try:
        pickle.dump(world_of(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    except InputError as error:
        pickle.dump(error, sys.stdout.buffer)
