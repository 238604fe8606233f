from egmlab.errors import ReadError


class TableError(ReadError):
    """A table, or a cell of it, cannot be read or written.

    The message gives the place by number (`row` and `column`, from 1) and never quotes a cell or a header.
    `needs` names the argument that would settle the matter, such as "date_order".
    """

    def __init__(
        self, cause: str, *, row: int | None = None, column: int | None = None, needs: tuple[str, ...] = ()
    ) -> None:
        place = ", ".join(f"{axis} {number}" for axis, number in (("row", row), ("column", column)) if number)
        super().__init__(cause, place=place.capitalize(), needs=needs)
        self.row = row
        self.column = column
