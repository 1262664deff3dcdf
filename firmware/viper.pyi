from array import array
from typing import TypeAlias

ptr8: TypeAlias = bytearray
ptr32: TypeAlias = array[int]
