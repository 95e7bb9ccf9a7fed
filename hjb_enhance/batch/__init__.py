"""Many files: finding them, planning the run, and sharing it among workers."""
