"""A matrix of numbers as people type it, or as a spreadsheet or MATLAB saves it."""

import codecs
import csv
import json
import re
from pathlib import Path
from typing import NamedTuple

from nodeflow import InputError, Pixels, atomic_write

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_DECIMAL_COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
# From #, % or // to the end of the line; but not a spreadsheet's #N/A or #DIV/0!, nor 25%.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|(?<![\d.])%|//).*")
_BETWEEN_BRACKETED_ROWS = re.compile(r"\]\s*,?\s*\[")
_BETWEEN_WORDS = re.compile(r'[\s,;"]+')
_TWO_LETTERS = re.compile(r"[^\W\d]{2}")
_SEVERAL_NUMBERS = re.compile(r"\S\s+\S|,.*,")
_NETPBM_HEADER = re.compile(rb"P[1-6]\s+(#|\d+\s+\d+\s)")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_DOS_END_OF_FILE = "\x1a"
_SNIFFED_BYTES = 4096


class _Line(NamedTuple):
    """The text of one row, and the number of its line in the file, from 1."""

    number: int
    text: str


class _Row(NamedTuple):
    """The cells of one row, and the number of its line in the file, from 1."""

    number: int
    cells: list[str]


def is_text(content: bytes) -> bool:
    """Tell whether a file is text, other than a PGM or PPM picture written out in text."""
    if _NETPBM_HEADER.match(content):
        return False
    return not _CONTROL_CHARACTER.search(_decode(content[:_SNIFFED_BYTES]))


def read_matrix(content: bytes) -> list[list[float]]:
    """Parse a matrix. What could be read in two ways is refused, with the remedy."""
    lines = _meaningful_lines(_decode(content))
    title = ""
    if lines and _is_title(lines[0].text):
        title = lines.pop(0).text
    if not lines:
        raise InputError("It holds no numbers. Write one row of the matrix on each line.")
    rows = _split_into_cells(lines)
    _require_rectangle_of_numbers(rows)
    _refuse_ambiguous_title(title, column_count=len(rows[0].cells))
    _refuse_square_with_extra_row(rows, lines)
    return [[float(cell) for cell in row.cells] for row in rows]


def write_matrix(matrix: Pixels, path: Path) -> None:
    """Write a matrix with the nine digits that float32 needs, separated as the extension says."""
    separator = {".csv": ",", ".tsv": "\t"}.get(path.suffix.lower(), " ")
    with atomic_write(path) as file:
        for row in matrix:
            line = separator.join(f"{value:.8e}" for value in row)
            file.write(f"{line}\n".encode())


def _decode(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, whichever the first bytes suggest."""
    encoding = json.detect_encoding(content)
    return codecs.decode(content, encoding, errors="replace")


def _meaningful_lines(text: str) -> list[_Line]:
    """Strip comments and brackets, and drop the lines that then hold only separators."""
    text = _BETWEEN_BRACKETED_ROWS.sub("\n", text)
    text = text.replace("−", "-").rstrip(_DOS_END_OF_FILE)
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        line = _COMMENT.sub("", line).strip()
        line = line.removesuffix("];").strip("[]").strip()
        if line.strip(",;\t"):
            lines.append(_Line(number, line))
    return lines


def _is_title(line: str) -> bool:
    """Tell whether a line is a title. One that starts with a number is a row, right or wrong."""
    words = [word for word in _BETWEEN_WORDS.split(line) if word]
    if line.startswith("sep=") or not words:  # "sep=;" names the separator for Excel
        return True
    if _NUMBER.fullmatch(words[0]):
        return False
    has_numbers = any(_NUMBER.fullmatch(word) for word in words)
    return bool(_TWO_LETTERS.search(line)) or not has_numbers


def _split_into_cells(lines: list[_Line]) -> list[_Row]:
    """Work out what separates the numbers, and split each row into cells with decimal points."""
    text = "\n".join(line.text for line in lines)
    if '"' in text:
        return _split_quoted(lines, text)

    if ";" in text:
        rows = [_Row(line.number, line.text.rstrip("; \t").split(";")) for line in lines]
        semicolons_end_rows = any(
            _SEVERAL_NUMBERS.search(cell) for row in rows for cell in row.cells
        )
        if not semicolons_end_rows:
            return [_Row(row.number, _with_decimal_points(row.cells)) for row in rows]
        lines = [_Line(row.number, cell.strip()) for row in rows for cell in row.cells]  # MATLAB

    words = [word for line in lines for word in line.text.split()]
    has_spaces = len(words) > len(lines)
    commas_are_decimal = all(_DECIMAL_COMMA_NUMBER.fullmatch(word) for word in words if "," in word)
    if "," not in text or (has_spaces and commas_are_decimal):
        return [_split_at_whitespace(line) for line in lines]

    if not has_spaces and "." not in text:
        _refuse_ambiguous_commas(lines)
    return [_split_at_commas(line) for line in lines]


def _split_quoted(lines: list[_Line], text: str) -> list[_Row]:
    """Split CSV with quoted cells, whose delimiter is the mark that stands beside a quote."""
    marks = [mark for mark in ";\t," if f'"{mark}' in text or f'{mark}"' in text]
    delimiter = marks[0] if marks else " "
    records = csv.reader((line.text for line in lines), delimiter=delimiter, skipinitialspace=True)
    return [
        _Row(line.number, _with_decimal_points(cells))
        for line, cells in zip(lines, records, strict=False)
    ]


def _split_at_whitespace(line: _Line) -> _Row:
    """Split at spaces and tabs. Where tabs alone are used, two in a row mean an empty cell."""
    has_empty_cell = " " not in line.text and "\t\t" in line.text
    cells = re.split(r"\t|\s+", line.text) if has_empty_cell else line.text.split()
    return _Row(line.number, _with_decimal_points(cells))


def _split_at_commas(line: _Line) -> _Row:
    """Split at commas, ignoring any at the end."""
    cells = line.text.rstrip(", ").split(",")
    return _Row(line.number, [cell.strip() for cell in cells])


def _with_decimal_points(cells: list[str]) -> list[str]:
    """Strip each cell, and replace its decimal comma with a point."""
    return [cell.strip().replace(",", ".") for cell in cells]


def _refuse_ambiguous_commas(lines: list[_Line]) -> None:
    """Refuse lines of digits and commas, such as 0,25, whose commas could well be decimal."""
    rows = [line.text.rstrip(",").split(",") for line in lines]
    has_leading_zero = any(re.fullmatch(r"0\d+", cell) for row in rows for cell in row)
    every_other_is_zero = all(len(row) % 2 == 0 and set(row[::2]) == {"0"} for row in rows)
    could_be_one_column = all(len(row) == 2 for row in rows) and len(rows) != 2
    if has_leading_zero or every_other_is_zero or could_be_one_column:
        raise InputError(
            "Its commas could be decimal commas or could separate the numbers. "
            "Use decimal points, or separate the numbers with semicolons."
        )


def _require_rectangle_of_numbers(rows: list[_Row]) -> None:
    """Refuse a cell that is not a number, and a row that is not as long as the first."""
    first = rows[0]
    for row in rows:
        for cell in row.cells:
            if not _NUMBER.fullmatch(cell):
                fault = f"'{cell[:30]}' is not a number" if cell else "a cell is empty"
                raise InputError(
                    f"On line {row.number}, {fault}. "
                    "Correct it; only the first line may be a title."
                )
        if len(row.cells) != len(first.cells):
            raise InputError(
                f"Line {row.number} has {len(row.cells)} numbers, but line {first.number} has "
                f"{len(first.cells)}. Make the rows equally long, or start a heading with #."
            )


def _refuse_ambiguous_title(title: str, column_count: int) -> None:
    """Refuse a title that ends in numbers, as a row would whose first cell alone is wrong."""
    if not title or column_count < 2:
        return
    words = _BETWEEN_WORDS.split(title.strip('"'))
    last_words = words[-(column_count - 1) :]
    if all(_NUMBER.fullmatch(word) for word in last_words):
        raise InputError(f"'{title[:40]}' could be a title or a faulty row. Start a title with #.")


def _refuse_square_with_extra_row(rows: list[_Row], lines: list[_Line]) -> None:
    """Refuse what seems a square matrix that has lost a column, or gained a row of headings."""
    first = rows[0]
    column_count = len(first.cells)
    if len(rows) != column_count + 1:
        return
    if all(line.text.endswith((",", ";")) for line in lines):
        raise InputError(
            "The last column seems to be empty. Fill it, or remove the last separators."
        )
    column_numbers = [str(index) for index in range(column_count)]
    if column_count > 2 and first.cells == column_numbers:
        raise InputError(
            f"Line {first.number} seems to number the columns. Remove it, or write its 0 as 0.0."
        )
