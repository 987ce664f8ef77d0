"""The `fewbits` command: hands over to the program inside the package."""

import os
import sys
from pathlib import Path

from . import _core


def main() -> None:
    program = str(Path(_core.__file__).with_name("fewbits"))
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
