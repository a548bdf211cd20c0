"""The columns that searches read and leave. `corpus/columns.py` declares those of the front end."""

from asrkit.base.arrays import Array
from asrkit.corpus.columns import Column
from asrkit.search.alignment import Alignment
from asrkit.search.lattices.lattice import Lattice
from asrkit.search.lattices.nbest import NBest

ALIGNMENT: Column[Alignment | None] = Column("alignment")
"""None where the search failed."""
FAILURE: Column[Array | None] = Column("failure")
"""(2,) why there is no alignment: a message, and the name of its cause."""
LABELS: Column[Array] = Column("labels")
"""(frames, 2) pdf and slot under one model's tree; -1 where there is no alignment."""
CLASSES: Column[Array | None] = Column("classes")
"""(words,) the rate class that each word must be aligned in; -1 leaves it free."""
LATTICE: Column[Lattice] = Column("lattice")
NBEST: Column[NBest] = Column("nbest")
