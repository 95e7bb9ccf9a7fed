"""Pixels and metadata in and out, behind `read.read_picture` and `write.write_stream`.

`picture` has the types. `formats` lists what each format holds, `convert` fits a picture to that,
and `codecs/` decode and encode. `attachments` keeps gain maps, depth maps and motion video.
"""
