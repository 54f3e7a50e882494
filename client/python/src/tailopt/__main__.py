"""The tailopt command of the wheel: the bundled binary, told where HiGHS is."""

import os
import sys

from tailopt._private import BUNDLED, highs_environment


def main() -> None:
    if not BUNDLED.exists():
        sys.exit("tailopt: this installation holds the client alone, without the command")
    os.execve(BUNDLED, ["tailopt", *sys.argv[1:]], os.environ | highs_environment())


if __name__ == "__main__":
    main()
