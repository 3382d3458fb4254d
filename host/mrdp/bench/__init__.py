"""The benchmark: instructions on the emulated boards, and time on the host beside its rivals."""
