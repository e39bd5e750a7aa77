"""The edits of a session in order, with a cursor for undo and redo."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from motiflab.curation.edit import Edit


@dataclass(frozen=True, eq=False)
class Log:
    """The first `applied` edits are in force. The rest were undone, and can be redone."""

    edits: tuple[Edit, ...] = ()
    applied: int = 0

    @property
    def active(self) -> tuple[Edit, ...]:
        return self.edits[: self.applied]

    @cached_property
    def key(self) -> str:
        """A hash of the edits in force."""
        records = [record | {"time": ""} for record in self.json["edits"][: self.applied]]
        return hashlib.sha256(json.dumps(records, sort_keys=True).encode()).hexdigest()

    @cached_property
    def json(self) -> dict[str, Any]:
        return {"applied": self.applied, "edits": [edit.to_json() for edit in self.edits]}

    def extended(self, edit: Edit) -> "Log":
        """With one more edit in force. Those that were undone can no longer be redone."""
        return Log((*self.active, edit), self.applied + 1)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Log":
        """Raises ValueError, with the place, if this is not a log."""
        edits = []
        try:
            for record in data["edits"]:
                edits.append(Edit.from_json(record))
                edits[-1].describe()  # proves that the operation is known and has its options
            applied = int(data["applied"])
        except (KeyError, TypeError, IndexError, ValueError) as error:
            raise ValueError(f"near edit {len(edits) + 1}: {error!r}") from None
        if not 0 <= applied <= len(edits):
            raise ValueError(f"{applied} edits are said to be applied, of {len(edits)}")
        return cls(tuple(edits), applied)
