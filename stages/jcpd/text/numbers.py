"""This is the one reader of numbers as people and spreadsheets write them, with a decimal point or comma.

Most numbers can be read in only one way: `0.125`, `90,5`, `1.234,5`. One such as `2,181` or `27.900` is
*doubtful*, since its mark may stand before decimals or between thousands. It takes the decimal mark that the
numbers around it show. `docs/numbers.md` states the rule for users.

A column is searched and rewritten as one text with a cell on each line, which is quicker than cell by cell.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from jcpd.errors import JcpdError, warn

_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_SPACE = "[ '\u00a0\u2009\u202f\u2019]"  # apostrophes too: none of these can be a decimal mark
_SPACED_DIGITS = rf"\d{{1,3}}(?:{_SPACE}\d{{3}})+"
_EXPONENT = r"[EeDd][-+]?\d+"  # Fortran writes 1.0D+03
_UNIT = r" ?[A-Za-z]+"
_CELL_END = rf"(?:{_EXPONENT})?(?:{_UNIT})?(?=\n)"
_NUMBER_WITH_ANY_MARKS = re.compile(
    rf"[-+\u2212]?(?:{_SPACED_DIGITS}(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:{_EXPONENT})?"
)

PLAIN_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][-+]?\d+)?"
"""The pattern of an unsigned number as programs write it, which is how options and TOML files take it."""


def looks_like_number(text: str) -> bool:
    """Tell whether `text` is meant as a number, even if its marks are doubtful or misplaced."""
    return bool(_NUMBER_WITH_ANY_MARKS.fullmatch(text))


def plain_spelling_advice(value: object) -> str:
    """Return the end of a message that says how to write `1,5h` or `2,181` plainly, or else nothing.

    A value in an option or a TOML file stands alone, and a comma there may be meant to make a list.
    """
    text = str(value).strip()
    column = NumberColumn("", [text])
    marks = _shown_marks([column])
    if not marks and column.first_doubtful(","):
        return f"; {_advice(text, ',')}"
    (plain,) = column.plain_cells("," if "," in marks else ".")
    return f"; write {plain}" if plain != text and re.search(r"\d", text) else ""


class NumberColumn:
    """This is one column of a table. A cell may be a number, a number with a unit, or any other text."""

    def __init__(self, name: str, cells: Sequence[str], is_whole: bool = False) -> None:
        """Take trimmed cells. `name` is for messages, and `is_whole` says that no number has a fraction."""
        self.name, self.is_whole = name, is_whole
        text = "\n".join(["", *cells, ""])
        if text.count("\n") > len(cells) + 1:  # a quoted cell has a line break, so it is no number
            text = "\n".join(["", *(cell.replace("\n", "\t") for cell in cells), ""])
        self._text = _without_spaces(text.replace("\N{MINUS SIGN}", "-"))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Return the decimal marks of those of its numbers that are not doubtful."""
        return {
            mark
            for mark in _MARK_NAMES
            if mark in self._text and re.search(rf"\n(?!{_doubtful(mark)}){_with_decimals(mark)}", self._text)
        }

    def first_doubtful(self, mark: str, least_marks: int = 1) -> tuple[int, str] | None:
        """Return the row and the text of the first cell in which `mark` may stand between thousands."""
        match = mark in self._text and re.search(rf"\n({_doubtful(mark, least_marks)})", self._text)
        return (self._text.count("\n", 0, match.start()), match[1]) if match else None

    def plain_cells(self, decimal_mark: str) -> list[str]:
        """Return the cells with a decimal point and no thousands marks. `decimal_mark` settles any doubt."""
        other_mark = _OTHER_MARK[decimal_mark]

        def respell(match: re.Match[str]) -> str:
            thousands_mark = other_mark if match["usual"] else decimal_mark
            return match[0].replace(thousands_mark, "").replace(",", ".")

        text = self._text
        if decimal_mark == "," or "," in text:
            # Many cells in a row make one match, which saves calls.
            usual = rf"(?P<usual>(?:\n{_well_formed(decimal_mark)}){{1,500}})"
            text = re.sub(rf"{usual}|\n{_well_formed(other_mark)}", respell, text)
        return text.split("\n")[1:-1]


def plain_columns(
    columns: Sequence[NumberColumn],
    delimiter: str,
    place_of_row: Callable[[int], str],
    unread_columns: Iterable[NumberColumn] = (),
) -> Iterator[list[str]]:
    """Yield each column's cells, with a decimal point and no thousands marks. Other text stays as it is.

    `delimiter` is what separates the file's cells. `place_of_row` gives the file and line of a row, counted
    from 0. `unread_columns` are consulted only if `columns` show no decimal mark. Raises JcpdError for a
    doubtful number that nothing settles.
    """
    table_marks = _shown_marks(columns) or _shown_marks(list(unread_columns))
    for column in columns:
        if marks := column.decimal_marks or table_marks:
            _check_against_marks(column, marks, place_of_row)
            yield column.plain_cells("," if marks == {","} else ".")
        else:
            yield column.plain_cells(_assumed_mark(column, delimiter, place_of_row))


def is_beyond_doubt(decimal_mark: str, text: str, sample: Iterable[NumberColumn]) -> bool:
    """Tell whether a library may read a table with this decimal mark, if it then meets no other mark.

    `text` is the whole file, and `sample` has its first rows. False means that `plain_columns` must decide.
    """
    return (
        any(decimal_mark in column.decimal_marks for column in sample)
        or decimal_mark not in text  # far quicker than the search below
        or not re.search(rf"[{decimal_mark}]\d{{3}}(?!\d)", text)
    )


def _shown_marks(columns: Sequence[NumberColumn]) -> set[str]:
    """Return the decimal marks that the columns have, or else that `1,234,567` and its like imply."""
    return {mark for column in columns for mark in column.decimal_marks} or {
        decimal_mark
        for thousands_mark, decimal_mark in _OTHER_MARK.items()
        if any(column.first_doubtful(thousands_mark, least_marks=2) for column in columns)
    }


def _check_against_marks(column: NumberColumn, marks: set[str], place_of_row: Callable[[int], str]) -> None:
    """Refuse any doubtful number if both marks are shown, and else one that repeats the decimal mark."""
    for mark in sorted(marks):
        if doubtful := column.first_doubtful(mark, least_marks=1 if len(marks) > 1 else 2):
            row, cell = doubtful
            shown = "both decimal marks" if len(marks) > 1 else f"a decimal {_MARK_NAMES[mark]}"
            raise JcpdError(
                f"{place_of_row(row)}: {column.name} is {cell!r}, among numbers with {shown}; "
                + _advice(cell, mark)
            )


def _assumed_mark(column: NumberColumn, delimiter: str, place_of_row: Callable[[int], str]) -> str:
    """Choose the decimal mark for a column of a table in which no number shows one."""
    for mark in ",.":
        if doubtful := column.first_doubtful(mark):
            row, cell = doubtful
            subject = f"{place_of_row(row)}: {column.name} is {cell!r}"
            # Semicolons are what spreadsheets write where the decimal mark is a comma.
            if mark == "." and delimiter != ";":
                warn(f"{subject}, and is read with a decimal point; {_advice(cell, mark)}")
            elif column.is_whole and not column.first_doubtful(_OTHER_MARK[mark]):
                return _OTHER_MARK[mark]
            else:
                raise JcpdError(f"{subject}; {_advice(cell, mark)}")
    return "."


def _advice(cell: str, mark: str) -> str:
    """Say how to write a doubtful number so that it has one meaning."""
    ungrouped = cell.replace(mark, "")
    if cell.count(mark) > 1:
        return f"write it without thousands marks, as {ungrouped} if that is what it means"
    with_four_decimals = re.sub(r"[.,](\d{3})", r".\g<1>0", cell)
    return (
        f"the {_MARK_NAMES[mark]} could mark decimals or thousands; "
        f"write {with_four_decimals} for decimals, or {ungrouped} for thousands"
    )


def _without_spaces(text: str) -> str:
    """Close up the spaces and apostrophes between groups of three digits, in the cells that are numbers."""
    if not re.search(rf"{_SPACE}\d{{3}}", text):
        return text
    spaced = rf"\n[-+]?(?:{_SPACED_DIGITS}|\d+)(?:[.,](?:\d{{3}}{_SPACE}(?=\d))*\d*)?{_CELL_END}"
    return re.sub(rf"(?:{spaced}){{1,500}}", lambda cells: re.sub(_SPACE, "", cells[0]), text)


# Patterns for a cell of a column's text.


def _grouped_digits(thousands_mark: str, least_marks: int = 1) -> str:
    return rf"[1-9]\d{{0,2}}(?:[{thousands_mark}]\d{{3}}){{{least_marks},}}"


def _doubtful(mark: str, least_marks: int = 1) -> str:
    """Match `2,181` and `1,234,567`. With an exponent, as in `2,181E3`, the mark is a decimal one."""
    return rf"[-+]?{_grouped_digits(mark, least_marks)}(?:{_UNIT})?(?=\n)"


def _with_decimals(decimal_mark: str) -> str:
    """Match a well-formed number in which the decimal mark appears."""
    return rf"(?=[^\n{decimal_mark}]*[{decimal_mark}]){_well_formed(decimal_mark)}"


def _well_formed(decimal_mark: str) -> str:
    """Match a number with this decimal mark or none, and perhaps the other mark between its thousands."""
    whole_part = rf"(?:{_grouped_digits(_OTHER_MARK[decimal_mark])}|\d+)"
    return rf"[-+]?(?:{whole_part}(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+){_CELL_END}"
