"""Where the files of a folder run are worked on: local processes, or a Dask cluster."""
