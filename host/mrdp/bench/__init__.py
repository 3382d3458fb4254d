"""The benchmark: instruction counts on emulated boards, and host timings beside other solvers."""
