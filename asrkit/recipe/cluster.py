"""The `cluster` block of a recipe."""

from typing import Any, Literal

from pydantic import Field

from asrkit.base.settings import Settings


class ClusterSettings(Settings):
    kind: Literal["local", "dask", "slurm", "sge"] = "local"
    """Threads of this process, a running Dask scheduler, or workers submitted through dask-jobqueue."""
    address: str | None = None
    """The scheduler's address. Setting it is enough to choose `dask`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Arguments of dask-jobqueue's cluster class, such as `queue`, `memory` and `interface`."""
    max_wait_minutes: float = Field(1440, gt=0)
    """How long to go without any worker before the run stops."""

    @property
    def is_local(self) -> bool:
        return self.kind == "local" and not self.address
