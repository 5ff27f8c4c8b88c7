"""This family's rows of the catalog."""

from engine.models.declaration import Model

ROWS: tuple[Model, ...] = ()
