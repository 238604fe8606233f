"""`python -m egmlab.dispersion` trains the shipped timer again."""

import argparse
from functools import partial
from pathlib import Path

from egmlab.dispersion import _timer


def main() -> None:
    parser = argparse.ArgumentParser("python -m egmlab.dispersion", description="Train the shipped timer again.")
    parser.add_argument("--out", type=Path, default=_timer.PATH, help="by default, the shipped file itself")
    arguments = parser.parse_args()
    from egmlab.dispersion._training import train

    _timer.save(train(partial(print, flush=True)), arguments.out)
    print(f"Wrote {arguments.out}.")


if __name__ == "__main__":
    main()
