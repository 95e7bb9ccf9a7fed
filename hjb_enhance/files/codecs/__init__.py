"""One module for each format, with `decode(stream, check_size)` and `encode(picture, stream)`.

A decoder calls `check_size` before it allocates pixels. An encoder is given only what its format
can hold. Both may raise anything: the caller turns that into a line that names the file.
"""
