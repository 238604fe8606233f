"""`python -m egmlab.beats FOLDER` trains the shipped model again."""

import argparse
import sys
from functools import partial
from pathlib import Path

import egmlab
from egmlab.beats import _model


def main() -> None:
    parser = argparse.ArgumentParser("python -m egmlab.beats", description="Train the shipped beat model again.")
    parser.add_argument("folder", type=Path, help="holds mitdb and svdb, as zip files or folders")
    parser.add_argument("--out", type=Path, default=_model.PATH, help="by default, the shipped file itself")
    parser.add_argument("--beats", type=Path, help="a Parquet file for each beat's cross-validated probabilities")
    arguments = parser.parse_args()
    from egmlab.beats._training import train

    try:
        model, tested = train(arguments.folder, partial(print, flush=True))
    except egmlab.ReadError as error:
        sys.exit(f"Error: {error}")
    _model.save(model, arguments.out)
    if arguments.beats:
        tested.to_parquet(arguments.beats)
    print(f"Wrote {model.card['id']} to {arguments.out}.")


if __name__ == "__main__":
    main()
