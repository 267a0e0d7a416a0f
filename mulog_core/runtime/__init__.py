"""Threads, memory and progress: how work is run, whatever it computes."""
