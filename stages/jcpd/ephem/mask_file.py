"""Read a horizon mask from STK's .aem file, GMAT's mask file or a CSV. The content tells the form."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from jcpd.ephem.sources.base import TextFile
from jcpd.network.horizon import Mask, MaskError, checked_mask
from jcpd.text.decoding import read_text
from jcpd.text.numbers import looks_like_number
from jcpd.text.spreadsheet import fold_heading

_Line = tuple[int, str]
_Row = tuple[int, str, str]  # its line, its azimuth and its elevation

# A spreadsheet writes a failed formula as `#DIV/0!`, `#NAME?` or `#N/A`, and that row is no comment.
_SPREADSHEET_ERROR = r"#(?:[A-Z/0]+[!?]|N/?[AVD]\b)"
_COMMENT_MARK = rf"(?!{_SPREADSHEET_ERROR})(?:[#$%!]+|//)"
_COMMENT = re.compile(rf'^"?{_COMMENT_MARK}.*|\s+{_COMMENT_MARK}[^"]*$')
# Empty cells, a rule, a row of units, or Excel's note of the delimiter.
_FILLER = re.compile(r"(?:[\W_]|deg(?:rees?)?)*|sep=.?", re.IGNORECASE)

_STK_START = re.compile(r"stk\.v\.|begin\s+azelmask", re.IGNORECASE)
_STK_COUNT = re.compile(r"num(?:berof)?points (\d{1,9})", re.ASCII)
# These keywords, with these values, do not change what the rows mean.
_STK_HARMLESS = re.compile(
    r"stk\.v\..*|(?:begin|end) azelmask(?:data)?|fullmask|interpolationorder 1"
    r"|(?:writtenby|maxrange|latitude|longitude|altitude|measureazonsurface) .*"
    r"|coordinateaxes (?:default|parentbody|parentbodyaxes)"
)
_GMAT_KEYWORD = re.compile(r"(azimuth|elevation|clock|cone)\s*(azimuth|elevation|clock|cone)\s*angles\W*")

# A heading has one of these words. The first set that some heading has decides.
_AZIMUTH_WORDS = ({"az", "azi", "azim", "azimut", "azimuth", "bearing"},)
_ELEVATION_WORDS = ({"el", "ele", "elev", "elevation"}, {"alt", "altitude"}, {"mask", "horizon"})
_DEGREES = {"deg", "degs", "degree", "degrees", "angle"}
_OTHER_UNITS = {
    "rad",
    "rads",
    "radian",
    "radians",
    "mrad",
    "gon",
    "mil",
    "mils",
    "arcmin",
    "arcsec",
    "m",
    "km",
    "ft",
}


def read_mask(path: Path) -> Mask:
    """Return the mask in a file. Raises JcpdError, with the line, for one that is at fault."""
    file = TextFile(str(path), read_text(path))
    uncommented = ((number, _COMMENT.sub("", line)) for number, line in file.lines())
    lines = [(number, line) for number, line in uncommented if not _FILLER.fullmatch(line)]
    is_stk = any(_STK_START.match(line) for _, line in lines)
    rows = list(_stk_rows(file, lines) if is_stk else _table_rows(file, lines))
    if not rows:
        raise file.cut_short("rows of an azimuth and an elevation")
    angles_deg = [
        (
            _angle_deg(file, number, azimuth, "the azimuth"),
            _angle_deg(file, number, elevation, "the elevation"),
        )
        for number, azimuth, elevation in rows
    ]
    try:
        return checked_mask(angles_deg)
    except MaskError as error:
        raise file.error(rows[error.row][0], error.cause) from None


def _stk_rows(file: TextFile, lines: Sequence[_Line]) -> Iterator[_Row]:
    """Yield the rows of an .aem file.

    In a `FullMask`, which STK makes from terrain, each row counts some lines on nearer ridges that follow it.
    """
    remaining, keywords, count = iter(lines), {}, 0
    for number, line in remaining:
        cells = _cells(line, _delimiter(line))
        if not _is_number(cells[0]):
            keywords[number] = " ".join(line.lower().split()).rstrip(",; ")
            if not (_STK_HARMLESS.fullmatch(keywords[number]) or _STK_COUNT.fullmatch(keywords[number])):
                raise file.error(number, f"{line[:80]!r} is not supported in a horizon mask of STK's")
            continue
        if len(cells) == 3 and cells[2].isdecimal() and "fullmask" in keywords.values():
            ridges = int(cells.pop()[:9])
            next(itertools.islice(remaining, ridges, ridges), None)
        if len(cells) != 2:
            raise file.expected(number, "an azimuth and an elevation", line)
        count += 1
        yield number, cells[0], cells[1]
    if not any(keyword.startswith(("end ", "fullmask")) for keyword in keywords.values()):  # which has no END
        raise file.cut_short("END AzElMaskData")
    for number, keyword in keywords.items():
        if (stated := _STK_COUNT.fullmatch(keyword)) and int(stated[1]) != count:
            raise file.error(number, f"this line announces {stated[1]} points, but the file has {count}")


def _table_rows(file: TextFile, lines: Sequence[_Line]) -> Iterator[_Row]:
    """Yield the rows of a CSV, or of GMAT's file, whose keyword serves as headings."""
    start, headings = _headings(file, lines)
    rows = lines[start:]
    if not rows:
        return
    delimiter = _delimiter(rows[0][1])
    azimuth, elevation = (_columns(headings, words)[0] for words in (_AZIMUTH_WORDS, _ELEVATION_WORDS))
    for number, line in rows:
        cells = _cells(line, delimiter)
        if not (start or _is_row(line)):
            raise file.expected(number, "two numbers, or the headings azimuth and elevation above some", line)
        if not max(azimuth, elevation) < len(cells) <= len(headings):
            raise file.expected(number, f"{len(headings)} cells ({', '.join(headings)})", line)
        yield number, cells[azimuth], cells[elevation]


def _headings(file: TextFile, lines: Sequence[_Line]) -> tuple[int, list[str]]:
    """Return which of the lines is the first row, and the headings. Titles may stand above those."""
    for start, ((number, line), (_, following)) in enumerate(itertools.pairwise(lines), 1):
        if all(map(_is_number, _cells(line, _delimiter(line)))) and _is_row(line):
            break
        if keyword := _GMAT_KEYWORD.fullmatch(line.lower()):
            if set(keyword.groups()) != {"azimuth", "elevation"}:
                advice = "a horizon takes AzimuthElevationAngles or ElevationAzimuthAngles"
                raise file.error(number, f"{line} outlines a sensor's field of view; {advice}")
            return start, list(keyword.groups())
        delimiter = _delimiter(following)
        has_number = any(map(_is_number, _cells(following, delimiter)))  # so a faulty first row is named
        if has_number and _are_headings(file, number, cells := _cells(line, delimiter)):
            return start, cells
    return 0, _commented_headings(file, lines) or ["azimuth", "elevation"]


def _commented_headings(file: TextFile, lines: Sequence[_Line]) -> list[str] | None:
    """Return the headings in a comment above the first row, as NumPy writes them. Prose is passed over."""
    for first_row, row in lines[:1]:
        delimiter = _delimiter(row)
        for number, line in itertools.takewhile(lambda line: line[0] < first_row, file.lines()):  # noqa: B023
            text = re.sub(rf"^{_COMMENT_MARK}\s*", "", line)
            for cells in (_cells(text, delimiter), _cells(text, ","), _cells(text, " ")):
                is_terse = all(len(_words(cell) - _DEGREES - _OTHER_UNITS) <= 1 for cell in cells)
                if (
                    is_terse
                    and len(cells) == len(_cells(row, delimiter))
                    and _are_headings(file, number, cells)
                ):
                    return cells
    return None


def _are_headings(file: TextFile, number: int, cells: Sequence[str]) -> bool:
    """Tell whether the cells name an azimuth and an elevation. Refuse other units, and two of either."""
    azimuths, elevations = (_columns(cells, words) for words in (_AZIMUTH_WORDS, _ELEVATION_WORDS))
    if not azimuths or not elevations or azimuths == elevations:
        return False
    for columns in (azimuths, elevations):
        if len(columns) > 1:
            choices = " and ".join(repr(cells[column]) for column in columns)
            raise file.error(number, f"the columns {choices} could each be meant; keep one")
        if _words(cells[columns[0]]) & _OTHER_UNITS:
            raise file.expected(number, "angles in degrees", cells[columns[0]])
    return True


def _columns(headings: Sequence[str], choices: Sequence[set[str]]) -> list[int]:
    found = ([at for at, heading in enumerate(headings) if _words(heading) & words] for words in choices)
    return next(filter(None, found), [])


def _words(heading: str) -> set[str]:
    """Split a heading such as `Azimuth (deg)` or `minElevation` into its words."""
    return set(fold_heading(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading)).replace("é", "e").split("_"))


def _delimiter(row: str) -> str:
    """Return what separates a row's cells. In `0,5 2,5` that is a space, and the commas are decimal."""
    for delimiter in ";\t|":
        if len(cells := _cells(row, delimiter)) > 1 and not cells[0].endswith(","):
            return delimiter if delimiter != "\t" or "" in cells or " " in "".join(cells) else " "
    is_spaced = len(cells := row.split()) > 1 and all(re.fullmatch(r"[^,]+(,\d+)?", cell) for cell in cells)
    return " " if (is_spaced and sum(map(_is_number, cells)) > 1) or "," not in row else ","


def _cells(line: str, delimiter: str) -> list[str]:
    """Split a line, and drop the empty cells at its end. Blanks count as one, but as none before a unit."""
    if delimiter == " ":
        line = re.sub(r"\s+", " ", re.sub(r"\s+(?=[(\[°]|deg)", "_", line))
    cells = [
        cell.strip() for cell in next(csv.reader([line[:4_096]], delimiter=delimiter, skipinitialspace=True))
    ]
    while cells[1:] and not cells[-1]:
        cells.pop()
    return cells


def _is_row(line: str) -> bool:
    return sum(map(_is_number, _cells(line, _delimiter(line)))) > 1


def _is_number(cell: str) -> bool:
    return looks_like_number(_without_unit(cell))


def _without_unit(cell: str) -> str:
    return re.sub(r"[ _]?(?:°|deg)$", "", cell)


def _angle_deg(file: TextFile, number: int, cell: str, what: str) -> float:
    """Read an angle. None reaches a thousand, so a comma in it can only be a decimal one."""
    plain = _without_unit(cell).replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return file.number(number, plain if _is_number(cell) else cell, what)
