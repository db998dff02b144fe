"""Settings that make the command's own process faster. None changes a result.

Importing jadefuse applies none of them: a program that uses the library owns its process.
"""

import gc
import os


def prepare_process() -> None:
    """Call before NumPy and pydantic are imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the arrays are too small for threads
    # To look for plugins, pydantic would read the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    keep_freed_memory()


def keep_freed_memory() -> None:
    """Have the allocator reuse the memory of freed arrays, which the engines make all the time.

    glibc returns each large block to the system when it is freed, so the next array must fault its
    pages in again. But it raises its idea of "large" to the largest block freed so far, up to 32 MB
    (see M_MMAP_THRESHOLD in mallopt(3)). This block is never written to, so it uses no memory.
    """
    bytes(30 * 2**20)
