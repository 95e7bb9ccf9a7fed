"""The public functions: `images` for pictures in memory, and `files` for files and folders.

They are apart so that a folder run can direct its workers without loading numpy.
"""
