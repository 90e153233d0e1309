"""Cut an MPS file into its sections, and their lines into fields."""

import re
from typing import NamedTuple

from ..._model.reading import Reading
from .records import quote
from .source import Source

Line = tuple[int, str]
SECTIONS = (
    "NAME",
    "OBJSENSE",
    "OBJNAME",
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "QUADOBJ",
    "QMATRIX",
    "ENDATA",
)
SPELLINGS = {name: name for name in SECTIONS} | {
    "OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE", "QSECTION": "QMATRIX", "QUADS": "QUADOBJ", "LAZYCONS": "ROWS",
}  # fmt: skip
UNSUPPORTED = (
    "SOS",
    "SETS",
    "QCMATRIX",
    "CSECTION",
    "INDICATORS",
    "GENCONS",
    "PWLOBJ",
    "USERCUTS",
    "SCENARIOS",
)
WITH_A_WORD = "OBJSENSE", "OBJNAME"  # it may stand on the heading's own line
SENSE_COMMENT = re.compile(r"(?i)\*\s*(?:obj)?sense\s*[:=]?\s*(max|min)")  # PuLP writes the sense only so
# The fixed format's fields. Each also takes in the gap after it, into which numbers often run.
FIXED_FIELDS = (1, 3), (4, 14), (14, 24), (24, 39), (39, 49), (49, 72)


class Sections(NamedTuple):
    lines: dict[str, list[Line]]
    sense_comment: str


def split(source: Source, reading: Reading) -> Sections:
    """They may come in any order. A name may be a keyword, as only a heading stands alone on its line."""
    lines: dict[str, list[Line]] = {}
    section, sense, number, has_ended = "", "", 1, False
    for number, line in source.lines():
        words = line.split()
        if line[0] == "*" or (words[0][0] in "*$" and section != "COLUMNS" and not words[0][1:]):
            sense = found[1].upper() if (found := SENSE_COMMENT.match(line)) else sense
            continue
        heading = _heading(words, line, section, lines) if len(words) < 3 or not line[0].isspace() else None
        if has_ended and not heading and not section:
            reading._doubt(f"{source.path}, line {number}: what follows ENDATA is left out")
            break
        if words[0].upper() == "QSECTION" and heading and len(words) == 2:
            rows = (each.split() for _, each in lines.get("ROWS", ()))
            if any(row[-1] == words[1] and row[0].upper() != "N" for row in rows):
                raise source.error(
                    f"its QSECTION is for the constraint {words[1]}, and only linear rows are solved", number
                )
        if heading in UNSUPPORTED:
            raise source.error(
                f"has a section {heading}; spanflow solves only continuous programs with linear rows", number
            )
        if heading == "ENDATA":
            section, has_ended = "", True
        elif has_ended and heading and (heading == "ROWS" or heading not in ("NAME", "QUADOBJ", "QMATRIX")):
            reading._doubt(f"{source.path}, line {number}: what follows ENDATA is left out")
            break
        elif heading:
            section = heading
            rest = line.split(None, 1)[1:] if heading in ("NAME", *WITH_A_WORD) else []
            lines.setdefault(section, []).extend((number, each) for each in rest)
        elif section in ("", "NAME") and (section == "" or not line[0].isspace()):
            raise source.error(f"expected a section such as ROWS, not {quote(line.strip())}", number)
        else:
            lines[section].append((number, line))
    if not has_ended:
        raise source.error("the file ends with no ENDATA; is it cut short?", number)
    return Sections(lines, sense)


def _heading(words: list[str], line: str, section: str, seen: dict[str, list[Line]]) -> str | None:
    word = words[0].upper()
    heading = word if word in UNSUPPORTED else SPELLINGS.get(word)
    if heading is None or (section == "OBJNAME" and not seen[section]):
        return None
    if len(words) == 1 or (heading == "NAME" and not section):
        return heading
    if line[0].isspace() and section not in ("", "NAME"):
        return None
    takes_a_word = heading in (*WITH_A_WORD, "QMATRIX", "QCMATRIX", "CSECTION") and len(words) == 2
    return heading if takes_a_word or words[1][0] in "*$" else None


def fixed_fields(line: str) -> list[str]:
    """For names with spaces in them. Empty fields are left out, as in the free format."""
    fields = [line[start:stop].strip() for start, stop in FIXED_FIELDS]
    return [each for each in fields if each]
