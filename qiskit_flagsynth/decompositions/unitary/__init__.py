"""Private: generic unitaries: flags, Shannon steps and their leaves."""
