"""``python -m asos_bench``."""

from asos_bench.cli import main

if __name__ == "__main__":
    main()
