"""Takes what older releases kept in files into the journal. Those files are only read."""
