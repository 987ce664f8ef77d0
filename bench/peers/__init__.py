"""The workloads, each with the NumPy and JAX code that a skilled user would write for it.

A peer follows the same trajectory law and keeps the same running counters as fewbits, with its own random numbers.
It returns each trial's last objective, by which it is checked.
"""
