"""EGMlab's own anonymized bundles. docs/bundles.md gives the layout."""

from collections.abc import Iterator

from egmlab.errors import ReadError
from egmlab.procedure import Procedure
from egmlab.readers._bundle import seal
from egmlab.readers._export import Export, Options


def read(export: Export, options: Options) -> Iterator[Procedure | ReadError]:
    for member in export.untaken():
        if member.head(len(seal.MAGIC)) == seal.MAGIC:
            from egmlab.readers._bundle import layout

            export.take(member)
            try:
                seal.verify(member)
                yield from layout.load(member)
            except ReadError as error:
                yield error
