"""Reading a particle sizer's files."""
