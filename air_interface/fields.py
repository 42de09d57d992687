"""What messages are made of, on either air."""

from typing import Annotated

from msgspec import Meta, Struct

MAX_TEXT_LENGTH = 2000


def about(text: str) -> Meta:
    return Meta(description=text)


Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Text = Annotated[str, Meta(max_length=MAX_TEXT_LENGTH)]
Scalar = bool | int | float | str
Setting = Scalar | tuple[Scalar, ...]


class Part(Struct, frozen=True, omit_defaults=True, gc=False):
    pass
