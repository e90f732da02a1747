"""Private: what users hand in becomes checked arrays and one options object."""
