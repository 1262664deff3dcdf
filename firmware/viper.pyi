from array import array
from typing import Self, TypeAlias

ptr8: TypeAlias = bytearray

class ptr32(array[int]):  # noqa: N801
    def __new__(cls, buffer: object) -> Self: ...
    def __init__(self, buffer: object) -> None: ...
