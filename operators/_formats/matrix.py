"""A matrix of numbers as people type it, or as a spreadsheet or MATLAB saves it."""

import codecs
import csv
import json
import re

from nodeflow import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|(?<![\d.])%|//).*")  # not #DIV/0!, nor 25%
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")


def is_text(content: bytes) -> bool:
    """Whether a file is text, and not a picture written out in text."""
    if re.match(rb"P[1-6]\s+(#|\d+\s+\d+\s)", content):
        return False
    return not re.search(r"[\x00-\x08\x0e-\x19]", _decoded(content[:4096]))


def read_matrix(content: bytes) -> list[list[float]]:
    text = re.sub(r"\]\s*,?\s*\[", "\n", _decoded(content)).replace("−", "-").rstrip("\x1a")
    lines = {
        number: bare
        for number, line in enumerate(text.splitlines(), 1)
        if (bare := _COMMENT.sub("", line).strip().removesuffix("];").strip("[]").strip())
    }
    lines = {number: line for number, line in lines.items() if line.strip(",;\t")}
    title = lines.pop(min(lines)) if lines and _is_title(lines[min(lines)]) else ""
    if not lines:
        raise InputError("It holds no numbers. Write one row of the matrix on each line.")
    rows = _split(lines)
    for number, cells in rows:
        if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
            what = f"'{wrong[0][:30]}' is not a number" if wrong[0] else "a cell is empty"
            raise InputError(
                f"On line {number}, {what}. Correct it; only the first line may be a title."
            )
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"Line {number} has {len(cells)} numbers, but line {rows[0][0]} has "
                f"{len(rows[0][1])}. Make the rows equally long, or start a heading with #."
            )
    first = rows[0][1]
    ending = re.split(r'[\s,;"]+', title.strip('"'))[::-1][: len(first) - 1]
    if title and len(first) > 1 and all(_NUMBER.fullmatch(word) for word in ending):
        raise InputError(f"'{title[:40]}' could be a title or a faulty row. Start a title with #.")
    if len(rows) == len(first) + 1 and all(line.endswith((",", ";")) for line in lines.values()):
        raise InputError(
            "The last column seems to be empty. Fill it, or remove the last separators."
        )
    if len(rows) == len(first) + 1 > 3 and first == [str(index) for index in range(len(first))]:
        raise InputError(
            f"Line {rows[0][0]} seems to number the columns. Remove it, or write its 0 as 0.0."
        )
    return [[float(cell) for cell in cells] for _, cells in rows]


def _decoded(content: bytes) -> str:
    encoding = json.detect_encoding(content)
    return codecs.decode(content, encoding, errors="replace")


def _is_title(line: str) -> bool:
    """A line that starts with a word. One that starts with a number is a row, right or wrong."""
    words = [word for word in re.split(r'[\s,;"]+', line.removeprefix("sep=") or "sep") if word]
    if line.startswith("sep=") or not words:
        return True
    numbers = [bool(_NUMBER.fullmatch(word)) for word in words]
    return not numbers[0] and bool(re.search(r"[^\W\d]{2}", line) or not any(numbers))


def _split(lines: dict[int, str]) -> list[tuple[int, list[str]]]:
    """Each row's line number and its cells, with decimal points."""
    whole = "\n".join(lines.values())
    if '"' in whole:
        delimiter = next((mark for mark in ";\t," if re.search(f'"{mark}|{mark}"', whole)), " ")
        cells = csv.reader(lines.values(), delimiter=delimiter, skipinitialspace=True)
        return [(number, _pointed(row)) for number, row in zip(lines, cells, strict=False)]
    if ";" in whole:
        parts = [(number, line.rstrip("; \t").split(";")) for number, line in lines.items()]
        if not any(re.search(r"\S\s+\S|,.*,", cell) for _, row in parts for cell in row):
            return [(number, _pointed(row)) for number, row in parts]
        rows = [(number, cell.strip()) for number, row in parts for cell in row]  # as in MATLAB
    else:
        rows = list(lines.items())
    words = [word for _, line in rows for word in line.split()]
    spaced = len(words) > len(rows)
    if "," not in whole or (
        spaced and all("," not in it or _DECIMAL_COMMA.fullmatch(it) for it in words)
    ):
        return [
            (number, _pointed(re.split(r" *\t *|\s+", line) if _has_gap(line) else line.split()))
            for number, line in rows
        ]
    if not spaced and "." not in whole:
        _refuse_ambiguous_commas(rows)
    return [
        (number, [cell.strip() for cell in line.rstrip(", ").split(",")]) for number, line in rows
    ]


def _has_gap(line: str) -> bool:
    """Whether tabs alone part the numbers, so that two in a row mean an empty cell."""
    return " " not in line and "\t\t" in line


def _pointed(cells: list[str]) -> list[str]:
    return [cell.strip().replace(",", ".") for cell in cells]


def _refuse_ambiguous_commas(rows: list[tuple[int, str]]) -> None:
    cells = [line.rstrip(",").split(",") for _, line in rows]
    leading_zero = any(re.fullmatch(r"0\d+", cell) for row in cells for cell in row)
    pairs = all(len(row) % 2 == 0 and set(row[::2]) == {"0"} for row in cells)
    column = all(len(row) == 2 for row in cells) and len(cells) != 2
    if leading_zero or pairs or column:
        raise InputError(
            "Its commas could be decimal commas or could part the numbers. "
            "Use decimal points, or part the numbers with semicolons."
        )
