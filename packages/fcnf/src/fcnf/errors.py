"""The error that bad input raises, and the one warning."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the place and the cause."""


class CellFault(InputError):
    """A fault in one cell of a model's tables. A reader can name the cell as its file does."""

    def __init__(self, table: str, row: int, column: str, cause: str, earlier: int | None = None) -> None:
        """`earlier` is a row that this one repeats."""
        repeated = "" if earlier is None else f", in row {earlier}"
        super().__init__(f"the {table}, row {row}, column {column!r}: {cause}{repeated}")
        self.table, self.row, self.column, self.cause, self.earlier = table, row, column, cause, earlier

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args


class InputWarning(UserWarning):
    """The input was used, but in a way that the user should know of."""


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question to append to a message, naming the choice that is most like the word, if any is."""
    from difflib import get_close_matches
    from unicodedata import normalize

    folded = {normalize("NFKC", choice).casefold(): choice for choice in choices}
    nearest = get_close_matches(normalize("NFKC", word).casefold(), folded, n=1)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""
