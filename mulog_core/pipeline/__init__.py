"""The jobs that commands and algorithms run, and the files that they write."""
