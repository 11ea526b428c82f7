"""What `import gridmargin` offers. The command and the server are thin faces on it."""
