"""Writers. Each writes straight to the path it is given, by window, and raises OutputError on any failure.

Each is a context manager. `close()`, or leaving the block normally, completes the output; `abandon()`, or leaving
it by an exception, only lets go of the files, which the caller then removes.
"""
