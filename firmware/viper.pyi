from array import array
from typing import Self, TypeAlias

ptr8: TypeAlias = bytearray

class ptr32(array[int]):
    def __new__(cls, buffer: object) -> Self: ...
    def __init__(self, buffer: object) -> None: ...
