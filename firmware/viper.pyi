from array import array
from typing import Any, TypeAlias

ptr8: TypeAlias = bytearray | Any  # bytes too, for a pointer that is only read
ptr32: TypeAlias = array[int]
