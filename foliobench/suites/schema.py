"""The base of everything that is decoded from a file: suites, recipes and stored rows."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from foliobench.core.errors import InputError, unknown
from foliobench.core.serial import Json


class Record(BaseModel):
    """An immutable, typed table that encodes to exactly what it was decoded from."""

    # A stored row may come from a later release, so its unknown keys are kept.
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    @classmethod
    def decode(cls, content: Any, *, typed_by_hand: bool = False) -> Self:
        """Raises InputError with the key at fault. In what people type, an unknown key is one."""
        try:
            return cls.model_validate(content, context=typed_by_hand)
        except ValidationError as error:
            first = error.errors()[0]
            # Entries of a list are counted from 1, as a reader of the file counts them.
            path = ".".join(str(k + 1 if isinstance(k, int) else k) for k in first["loc"])
            cause = first["msg"].removeprefix("Value error, ")
            if first["type"] not in ("value_error", "missing"):
                cause += f", not {first['input']!r:.60}."
            raise InputError(f"{path}: {cause}" if path else cause) from None

    def encode(self) -> Json:
        """The keys that were given, and no defaults: a recipe's digest depends on that."""
        return self.model_dump(exclude_unset=True)

    def changed(self, **fields: Any) -> Self:
        """A copy with these fields replaced, and checked again."""
        return self.decode({**self.encode(), **fields})

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, content: Any, info: ValidationInfo) -> Any:
        if info.context and isinstance(content, dict):
            for key in content:
                if key not in cls.model_fields:
                    raise unknown("key", key, cls.model_fields)
        return content
