"""What a reader made of its files, so that nothing is left out in silence."""

from dataclasses import dataclass, field

from .._runtime.errors import warn
from .display import Facts, as_text
from .labels import listing

UNUSED = "unused"


@dataclass(frozen=True)
class TableRead:
    """One sheet, file or section. `columns` pairs each column's name with its role, which may be "unused"."""

    title: str
    role: str
    rows: int
    columns: tuple[tuple[str, str], ...] = ()


@dataclass
class Reading:
    """`problem.reading`: each of the `tables` that was found, and `notes` on what was assumed or left out.

    `doubts` are those of the notes that could change the answer. Each was a warning too.
    """

    tables: list[TableRead] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def _doubt(self, note: str) -> None:
        """For what could change the answer."""
        self.notes.append(note)
        self.doubts.append(note)
        warn(note)

    def _facts(self, in_full: bool) -> Facts:
        facts = []
        for table in self.tables:
            facts.append((table.role, f"{table.title}: {table.rows:,} row{'s' * (table.rows != 1)}"))
            unused = [repr(name) for name, role in table.columns if role == UNUSED]
            if in_full:
                facts += [("", f"  {name}: {role}") for name, role in table.columns]
            elif unused and table.role != UNUSED:
                facts[-1] = table.role, f"{facts[-1][1]}, not using {listing(unused)}"
        return facts + [("doubt" if note in self.doubts else "note", note) for note in self.notes]

    def __str__(self) -> str:
        facts = self._facts(in_full=True)
        return as_text(facts) if facts else ""
