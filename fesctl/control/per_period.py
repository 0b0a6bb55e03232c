"""Values that are made anew in every period."""

from dataclasses import dataclass
from typing import dataclass_transform


@dataclass_transform(frozen_default=True)
def per_period[T](cls: type[T]) -> type[T]:
    """A dataclass that mypy keeps frozen. Freezing it at run time would double its cost to make."""
    return dataclass(slots=True)(cls)
