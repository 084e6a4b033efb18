"""Files on this machine: typing a path, and exporting to one."""
