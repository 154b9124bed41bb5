"""A model that users may have pickled before it had all of today's fields."""

from typing import Any

from pydantic import BaseModel


class GrowingModel(BaseModel):
    def __setstate__(self, state: dict[Any, Any]) -> None:
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})
