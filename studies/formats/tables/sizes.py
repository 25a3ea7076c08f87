"""How large a table may be. A row takes far more memory than its bytes, and a packed file's size says little."""

from dataclasses import dataclass

from studies.errors import InputError

MOST_TABLE_BYTES = 100 * 1024**2
MOST_COLUMNS = 16_384  # a spreadsheet's
MOST_TITLE_ROWS = 30


@dataclass(frozen=True, slots=True)
class SizeLimit:
    rows: int
    cells: int
    advice: str

    def check(self, name: str, rows: int, cells: int) -> None:
        """`rows` does not count the header."""
        if rows > self.rows or cells > self.cells:
            raise self.refusal(name)

    def refusal(self, name: str) -> InputError:
        most = f"{self.rows:,} rows and {self.cells:,} cells, with {MOST_TABLE_BYTES // 1024**2} MB of text"
        return InputError(f"{name}: a table may have up to {most}; {self.advice}")


# A page reads its table in the process that serves everybody.
PAGE_LIMIT = SizeLimit(200_000, 5_000_000, "split it, or use the command, which takes more")
COMMAND_LIMIT = SizeLimit(5_000_000, MOST_TABLE_BYTES, "split it")
