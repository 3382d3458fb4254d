"""Imported on MicroPython, it splits the free heap as a Pico W's was seen to be split.

There, with stock images on an emulated RP2040, the largest free block was 29 KB.
"""

import gc

LARGEST_FREE_KB = 29

_blocks = [None] * (gc.mem_free() // 1024)
try:
    for _index in range(len(_blocks)):
        _blocks[_index] = bytes(1008)
except MemoryError:
    pass
for _index in range(len(_blocks)):
    if _index % (LARGEST_FREE_KB - 1):
        _blocks[_index] = None
gc.collect()
try:
    bytes(1024 * LARGEST_FREE_KB)
except MemoryError:
    pass
else:
    raise AssertionError("A larger block is free")
