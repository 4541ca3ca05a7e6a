"""The driver: devices, compiled programs, chunks of work, stopping and progress."""
