"""What people read: the status, the page and the morning message."""
