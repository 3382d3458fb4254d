"""The command line. It parses options and calls the packages below it.

Each task imports its dependencies in its body, so that help and usage errors appear quickly.
"""
