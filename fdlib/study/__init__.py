"""Parameter studies: the config, its cases, their stored steps and their tables."""
