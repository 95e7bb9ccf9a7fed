"""Pixels and metadata in and out, behind `read.read_picture` and `write.write_stream`."""
