"""`python train.py` is `cav-env train`."""

import sys

from cav_env.cli.main import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
